import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, parseAddress } from "../../config/address.js";
import type { Reading } from "../../config/reading.js";

/** What `syslog:server=...` says. */
export interface Syslog {
  readonly server: Address;
  readonly facility: number;
  /** For an access log. A line of the error log has its own. */
  readonly severity: number;
  readonly tag: Bytes;
  readonly hasHostname: boolean;
}

// Both are in the order of their numbers in RFC 3164.
const FACILITIES = `kern user mail daemon auth intern lpr news uucp clock authpriv ftp ntp audit alert cron
  local0 local1 local2 local3 local4 local5 local6 local7`.split(/\s+/);
const SEVERITIES = ["emerg", "alert", "crit", "error", "warn", "notice", "info", "debug"];

const DEFAULT_PORT = 514;
const MAX_TAG_LENGTH = 32;
/** What a Unix socket's address holds on every system. */
const MAX_SOCKET_PATH = 103;

/** Undefined if the directive's first argument names no syslog. */
export function readSyslog(reading: Reading): Syslog | undefined {
  const parameters = /^syslog:(.*)/s.exec(reading.args[0])?.[1].split(",");
  if (!parameters) return undefined;
  const given = new Map<Bytes, Bytes>();
  for (const parameter of parameters) {
    const [, name = parameter, value] = /^(server|facility|severity|tag)=(.*)/s.exec(parameter) ?? [];
    if (value === undefined && name !== "nohostname") throw reading.mistake(`unknown syslog parameter "${parameter}"`);
    if (value !== undefined && given.has(name)) throw reading.mistake(`duplicate syslog "${name}"`);
    given.set(name, value);
  }
  const numberOf = (name: string, known: readonly string[], initial: string): number => {
    const value = given.get(name) ?? initial;
    if (!known.includes(value)) throw reading.mistake(`unknown syslog ${name} "${value}"`);
    return known.indexOf(value);
  };
  return {
    facility: numberOf("facility", FACILITIES, "local7"),
    severity: numberOf("severity", SEVERITIES, "info"),
    tag: readTag(given.get("tag") ?? "nginx", reading),
    server: readServer(given.get("server"), reading),
    hasHostname: !given.has("nohostname"),
  };
}

function readTag(tag: Bytes, reading: Reading): Bytes {
  if (tag.length > MAX_TAG_LENGTH) throw reading.mistake(`syslog tag length exceeds ${MAX_TAG_LENGTH}`);
  if (/\W/.test(tag)) throw reading.mistake('syslog "tag" only allows alphanumeric characters and underscore');
  return tag;
}

function readServer(text: Bytes | undefined, reading: Reading): Address {
  if (text === undefined) throw reading.mistake("no syslog server specified");
  const address = parseAddress(text, DEFAULT_PORT);
  if (!address) throw reading.mistake(`invalid address in syslog server "${text}"`);
  if ("path" in address && Buffer.byteLength(address.path) > MAX_SOCKET_PATH) {
    throw reading.mistake(`too long path in the unix domain socket in syslog server "${text}"`);
  }
  return address;
}
