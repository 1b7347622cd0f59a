// Cookies that tell visitors apart, in the format of Apache's mod_uid: four 32-bit words in Base64.

import { decodeBase64 } from "../../runtime/codec/base64.js";
import { formatCookieDate } from "../../runtime/codec/http-date.js";
import { lowerCase } from "../../runtime/request/header-list.js";
import { LogLevel } from "../../runtime/request/log.js";
import { bufferFromBytes, type Bytes } from "../../runtime/vm/index.js";
import { addressBytes } from "../config/network.js";
import { optional, scalar, words } from "../config/setting.js";
import { integer, oneOf, orOff, type Parser, parseTime, text } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { cookieValue } from "../core/fields.js";
import { type Conf, defineModule } from "../core/module.js";
import { perWorker, Slot } from "../core/state.js";
import { getVariable, isTrue } from "../core/variables.js";

/** The length of an id in Base64, without the padding. A mark follows it. */
const ID_LETTERS = 22;
const END_OF_2037 = 2_145_916_555;
/** The last word counts in its upper three bytes, and has the version in the lowest. */
const FIRST_SERIAL = { v1: 1, on: 0x0303_0302 };
const FLAGS = ["secure", "httponly", "samesite=strict", "samesite=lax", "samesite=none"] as const;

const orNone: Parser<Bytes | undefined> = (value) => (value === "none" ? undefined : value);

const lifetime: Parser<number | "max"> = (value, reading) => {
  if (value === "max") return "max";
  const milliseconds = parseTime(value);
  if (milliseconds === undefined) throw reading.invalid(value, 'it must be a time, "max" or "off"');
  return milliseconds;
};

const mark: Parser<Bytes> = (value, reading) => {
  if (!/^[A-Za-z\d=]$/.test(value)) throw reading.invalid(value, 'it must be "off" or a single letter, digit or "="');
  return value;
};

const directives = {
  userid: scalar(
    "`on` or `v1` sets cookies of version 2 or 1; `log` only reads them.",
    oneOf("on", "v1", "log", "off"),
    "off",
  ),
  userid_name: scalar("The cookie's name.", text, "uid"),
  userid_domain: optional("Its domain, or `none`.", orNone),
  userid_path: scalar("Its path.", text, "/"),
  userid_expires: optional("How long a browser keeps it: a time, `max` or `off`.", orOff(lifetime)),
  userid_flags: words(`Any of \`${FLAGS.join("`, `")}\`, or \`off\`.`, oneOf(...FLAGS, "off"), []),
  userid_p3p: optional("A `P3P` header to send with it, or `none`.", orNone),
  userid_mark: optional("A letter to mark it with. A cookie with another mark is sent again.", orOff(mark)),
  userid_service: optional("A number for this server, in place of its address.", integer),
};

type UseridConf = Conf<typeof directives>;

interface Visitor {
  readonly cookie: Bytes | undefined;
  readonly got: Buffer | undefined;
  sent?: Buffer;
}

const visitors = new Slot<Visitor>({ endsAtRedirect: true });

/** All workers have one process id, so what tells their ids apart is random. */
const issuers = perWorker(() => ({ start: Math.floor(Math.random() * 2 ** 32), count: 0 }));

function visitorOf(exchange: Exchange, conf: UseridConf): Visitor {
  const known = visitors.get(exchange);
  if (known) return known;
  const lines = exchange.request.headers.getAll("Cookie");
  const cookie = cookieValue(lines, lowerCase(conf.userid_name));
  const id = bufferFromBytes(decodeBase64(cookie?.slice(0, ID_LETTERS) ?? "", "base64") ?? "");
  if (cookie !== undefined && id.length !== 16) {
    const flaw = cookie.length < ID_LETTERS ? "too short" : "invalid";
    exchange.request.log(LogLevel.Error, `client sent ${flaw} userid cookie "${lines.join("; ")}"`);
  }
  return visitors.set(exchange, { cookie, got: id.length === 16 && id.readUInt32LE(12) !== 0 ? id : undefined });
}

function newId({ worker, client }: Exchange, conf: UseridConf): Buffer {
  const issuer = issuers(worker);
  const { localAddress, localPort } = client.endpoints;
  const isOld = conf.userid === "v1";
  const address =
    isOld || localPort === undefined ? 0 : Buffer.from(addressBytes(localAddress).slice(-4)).readUInt32BE();
  const first = FIRST_SERIAL[isOld ? "v1" : "on"];
  const serial = first + 256 * (issuer.count++ % Math.ceil((2 ** 32 - first) / 256));
  const id = Buffer.alloc(16);
  const fields = [conf.userid_service ?? address, worker.clock.now() / 1000, issuer.start, serial];
  fields.forEach((field, index) => id.writeUInt32BE(field >>> 0, 4 * index));
  return isOld ? id.swap32() : id;
}

const describe = (id: Buffer | undefined, conf: UseridConf): Bytes | undefined =>
  id && `${conf.userid_name}=${Buffer.from(id).swap32().toString("hex").toUpperCase()}`;

/** The id that the response is to set, if any. */
function idToSend(exchange: Exchange, conf: UseridConf): Buffer | undefined {
  if (conf.userid === "off" || conf.userid === "log") return undefined;
  const visitor = visitorOf(exchange, conf);
  const { cookie, got, sent } = visitor;
  if (sent) return sent;
  const reset = getVariable(exchange, "uid_reset") ?? "";
  if (got && !isTrue(reset)) {
    const isMarked = conf.userid_mark === undefined || cookie?.startsWith(`${conf.userid_mark}=`, ID_LETTERS);
    return isMarked ? undefined : (visitor.sent = got);
  }
  if (got && reset === "log") exchange.request.log(LogLevel.Notice, `userid cookie "${describe(got, conf)}" was reset`);
  return (visitor.sent = newId(exchange, conf));
}

function setCookie(exchange: Exchange, conf: UseridConf): void {
  const id = exchange.kind === "main" ? idToSend(exchange, conf) : undefined;
  if (!id) return;
  const { userid_expires: expires, userid_domain: domain } = conf;
  const parts = [`${conf.userid_name}=${id.toString("base64").slice(0, ID_LETTERS)}${conf.userid_mark ?? "="}=`];
  if (expires) {
    const time = expires === "max" ? END_OF_2037 : Math.floor((exchange.worker.clock.now() + expires) / 1000);
    parts.push(`expires=${formatCookieDate(time)}`);
  }
  if (domain !== undefined) parts.push(`domain=${domain}`);
  parts.push(`path=${conf.userid_path}`, ...FLAGS.filter((flag) => conf.userid_flags.includes(flag)));
  const { headers } = exchange.request.response;
  headers.add("Set-Cookie", parts.join("; "));
  if (conf.userid_p3p) headers.add("P3P", conf.userid_p3p);
}

/** A subrequest sees the main request's. */
const ofMain =
  (idOf: (main: Exchange, conf: UseridConf) => Buffer | undefined) =>
  ({ main }: Exchange) => {
    const conf = main.settings as UseridConf;
    return conf.userid === "off" ? undefined : describe(idOf(main, conf), conf);
  };

export const userid = defineModule({
  name: "User ids",
  summary: "Gives each browser a cookie to know it by. The ids are unique, but can be guessed.",
  directives,
  variables: {
    uid_got: {
      summary: "The cookie's name and the id that came.",
      get: ofMain((main, conf) => visitorOf(main, conf).got),
    },
    uid_set: { summary: "The same, for the id that is sent.", get: ofMain(idToSend) },
    uid_reset: {
      summary: "Set it to give the browser a new id; `log` also logs that.",
      changeable: true,
      get: () => "",
    },
  },
  afterReading: (_, draft) => void draft.indexedVariables.add("uid_reset"),
  filters: {
    content: (conf) =>
      conf.userid === "on" || conf.userid === "v1" ? (exchange) => setCookie(exchange, conf) : undefined,
  },
});
