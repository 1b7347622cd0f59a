import { formatHttpDate, parseHttpDate } from "../../runtime/codec/http-date.js";
import { escapeUri } from "../../runtime/codec/uri.js";
import { HeaderList } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { type Scope, UP_TO_IF } from "../config/scope.js";
import { list, single } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { oneOf, parseTime } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { headerValue } from "../core/fields.js";
import { BodyFilter } from "../core/filter.js";
import { type Conf, defineModule } from "../core/module.js";
import { nextTimeOfDay } from "../core/time.js";
import { expand } from "../core/variables.js";

type Expiry = "off" | "epoch" | "max" | { readonly seconds: number; readonly daily: boolean };

interface Expires {
  readonly value: Template;
  readonly fromModified: boolean;
}

interface Field {
  readonly name: Bytes;
  readonly value: Template;
  readonly always: boolean;
}

const SUCCESSFUL = new Set([200, 201, 204, 206, 301, 302, 303, 304, 307, 308]);

/** As opposed to a time of day or a keyword. */
const IS_DURATION = /^[-+\d]/;

function parseExpiry(value: string): Expiry | undefined {
  if (value === "off" || value === "epoch" || value === "max") return value;
  const milliseconds = parseTime(value.replace(/^[-+@]/, ""));
  if (milliseconds === undefined || (value[0] === "@" && milliseconds > 86_400_000)) return undefined;
  return { seconds: Math.trunc(milliseconds / (value[0] === "-" ? -1000 : 1000)), daily: value[0] === "@" };
}

function readExpires(reading: Reading): Expires | undefined {
  const { args } = reading;
  if (args.length === 2 && args[0] !== "modified") throw reading.invalid(args[0]);
  const value = reading.template(args[args.length - 1]);
  if (typeof value === "string" && !parseExpiry(value)) throw reading.invalid(value);
  if (typeof value === "string" && args.length === 2 && !IS_DURATION.test(value)) {
    throw reading.invalid(value, '"modified" takes a length of time');
  }
  return { value, fromModified: args.length === 2 };
}

function readField(reading: Reading): Field[] {
  const [name, value, option] = reading.args;
  if (option !== undefined && option !== "always") throw reading.mistake(`invalid parameter "${option}"`);
  return [{ name: escapeUri(name, "headerName"), value: reading.template(value), always: option !== undefined }];
}

type Inheritance = "on" | "off" | "merge";

/** Gives a block, and all within it, the whole of its list as its own. */
function passDown(scope: Scope, key: string, outer: readonly Field[] = [], outerRule: Inheritance = "on"): void {
  const own = scope.own[key] as Field[] | undefined;
  const rule = (scope.own[`${key}_inherit`] as Inheritance | undefined) ?? outerRule;
  const inherits = rule === "merge" || (rule === "on" && !own);
  const fields = (scope.own[key] = [...(own ?? []), ...(inherits ? outer : [])]);
  for (const child of scope.children) passDown(child, key, fields, rule);
}

function readInheritance(reading: Reading): Inheritance {
  const { name, draft } = reading;
  if (!draft.main.given.has(name)) draft.finalChecks.push(() => passDown(draft.http, name.replace("_inherit", "")));
  draft.main.given.add(name);
  return oneOf("on", "off", "merge")(reading.args[0], reading);
}

const inheritance = (summary: string) => single(summary, "on", { in: UP_TO_IF, shownDefault: "on" }, readInheritance);

const directives = {
  add_header: list("Adds a header; with `always`, to errors too.", { in: UP_TO_IF, args: [2, 3] }, readField),
  add_trailer: list("The same, for a field that follows the body.", { in: UP_TO_IF, args: [2, 3] }, readField),
  add_header_inherit: inheritance(
    "A block takes the outer one's headers if it has none (`on`), always (`merge`) or never (`off`).",
  ),
  add_trailer_inherit: inheritance("The same, for trailers."),
  expires: single("Sets `Expires` and `Cache-Control`.", undefined, { in: UP_TO_IF, args: [1, 2] }, readExpires),
};

const valueOf = (exchange: Exchange, { value }: Field): Bytes => escapeUri(expand(exchange, value), "headerValue");

/** Fills in the trailers when the body ends, so that their variables are as late as can be. */
class TrailerFilter extends BodyFilter {
  constructor(
    private readonly exchange: Exchange,
    private readonly fields: readonly Field[],
  ) {
    super();
    exchange.output.trailers = new HeaderList();
  }

  override end(last: Bytes): boolean {
    for (const field of this.fields) {
      const value = valueOf(this.exchange, field);
      if (value !== "") this.exchange.output.trailers?.add(field.name, value);
    }
    return this.next.end(last);
  }
}

function addHeaders(exchange: Exchange, conf: Conf<typeof directives>): TrailerFilter | undefined {
  if (exchange.kind !== "main") return undefined;
  const { headers, status } = exchange.request.response;
  const isSuccess = SUCCESSFUL.has(status);
  const expiry = isSuccess && conf.expires ? expiryHeaders(exchange, conf.expires) : undefined;
  if (expiry) {
    headers.set("Expires", expiry[0]);
    headers.set("Cache-Control", expiry[1]);
  }
  for (const field of conf.add_header) {
    if (!isSuccess && !field.always) continue;
    const value = valueOf(exchange, field);
    if (/^(last-modified|etag)$/i.test(field.name)) headers.delete(field.name);
    if (value !== "") headers.add(field.name, value);
  }
  const trailers = conf.add_trailer.filter(({ always }) => isSuccess || always);
  return trailers.length > 0 ? new TrailerFilter(exchange, trailers) : undefined;
}

function expiryHeaders(exchange: Exchange, expires: Expires): [expires: Bytes, cacheControl: Bytes] | undefined {
  const value = expand(exchange, expires.value);
  const expiry = expires.fromModified && !IS_DURATION.test(value) ? undefined : parseExpiry(value);
  if (!expiry || expiry === "off") return undefined;
  if (expiry === "epoch") return [formatHttpDate(1), "no-cache"];
  if (expiry === "max") return ["Thu, 31 Dec 2037 23:55:55 GMT", "max-age=315360000"];
  const now = Math.floor(exchange.worker.clock.now() / 1000);
  const modified = parseHttpDate(exchange.request.response.headers.get("Last-Modified") ?? "");
  const base = expires.fromModified ? (modified ?? now) : now;
  const time = expiry.daily ? nextTimeOfDay(now, expiry.seconds, exchange.worker.timeZone) : base + expiry.seconds;
  return [formatHttpDate(time), expiry.seconds < 0 || time < now ? "no-cache" : `max-age=${time - now}`];
}

export const headers = defineModule({
  name: "Headers",
  summary: "Adds headers and trailers to successful responses and redirects.",
  directives,
  variables: {
    "sent_trailer_*": { summary: "A trailer.", get: ({ output }, _, name) => headerValue(output.trailers, name) },
  },
  filters: {
    content(conf) {
      const isIdle = conf.add_header.length === 0 && conf.add_trailer.length === 0 && !conf.expires;
      return isIdle ? undefined : (exchange) => addHeaders(exchange, conf);
    },
  },
});
