import { formatHttpDate, parseHttpDate } from "../../runtime/codec/http-date.js";
import { escapeUri } from "../../runtime/codec/uri.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { UP_TO_IF } from "../config/scope.js";
import { list, single } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { parseTime } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { type Conf, defineModule } from "../core/module.js";
import { nextTimeOfDay } from "../core/time.js";
import { expand } from "../core/variables.js";

type Expiry = "off" | "epoch" | "max" | { readonly seconds: number; readonly daily: boolean };

interface Expires {
  readonly value: Template;
  readonly fromModified: boolean;
}

const SUCCESSFUL = new Set([200, 201, 204, 206, 301, 302, 303, 304, 307, 308]);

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
  if (typeof value === "string" && args.length === 2 && !/^[-+\d]/.test(value)) {
    throw reading.invalid(value, '"modified" takes a length of time');
  }
  return { value, fromModified: args.length === 2 };
}

const directives = {
  add_header: list("Adds a header; with `always`, to errors too.", { in: UP_TO_IF, args: [2, 3] }, (reading) => {
    const [name, value, option] = reading.args;
    if (option !== undefined && option !== "always") throw reading.mistake(`invalid parameter "${option}"`);
    return [{ name, value: reading.template(value), always: option !== undefined }];
  }),
  expires: single("Sets `Expires` and `Cache-Control`.", undefined, { in: UP_TO_IF, args: [1, 2] }, readExpires),
};

function addHeaders(exchange: Exchange, conf: Conf<typeof directives>): void {
  const { headers, status } = exchange.request.response;
  const isSuccess = SUCCESSFUL.has(status);
  const expiry = isSuccess && conf.expires ? expiryHeaders(exchange, conf.expires) : undefined;
  if (expiry) {
    headers.set("Expires", expiry[0]);
    headers.set("Cache-Control", expiry[1]);
  }
  for (const { name, value: template, always } of conf.add_header) {
    if (!isSuccess && !always) continue;
    const value = escapeUri(expand(exchange, template), "headerValue");
    if (/^(last-modified|etag)$/i.test(name)) headers.delete(name);
    if (value !== "") headers.add(escapeUri(name, "headerName"), value);
  }
}

function expiryHeaders(exchange: Exchange, expires: Expires): [expires: Bytes, cacheControl: Bytes] | undefined {
  const expiry = parseExpiry(expand(exchange, expires.value));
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
  summary: "Adds headers to successful responses and redirects.",
  directives,
  filters: {
    client: (conf) =>
      conf.add_header.length > 0 || conf.expires ? (exchange) => addHeaders(exchange, conf) : undefined,
  },
});
