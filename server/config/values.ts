// The kinds of value that directives take.

import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { Reading } from "./reading.js";
import type { Address, Template } from "./site.js";

export type Parser<Value> = (text: Bytes, reading: Reading) => Value;

export const text: Parser<Bytes> = (value) => value;

export const template: Parser<Template> = (value, reading) => reading.template(value);

export const path: Parser<Bytes> = (value, reading) => reading.path(value);

export const configPath: Parser<Bytes> = (value, reading) => reading.path(value, reading.draft.configDirectory);

export const oneOf =
  <const Choice extends string>(...choices: Choice[]): Parser<Choice> =>
  (value, reading) => {
    const choice = choices.find((candidate) => candidate.toLowerCase() === value.toLowerCase());
    if (choice !== undefined) return choice;
    throw reading.invalid(value, `it must be ${choices.map((candidate) => `"${candidate}"`).join(" or ")}`);
  };

export const flag: Parser<boolean> = (value, reading) => oneOf("on", "off")(value, reading) === "on";

export const integer: Parser<number> = (value, reading) => {
  if (!/^\d{1,15}$/.test(value)) throw reading.invalid(value, "it must be a number");
  return Number(value);
};

/** In bytes, or undefined if the text is no size. */
export function parseSize(value: Bytes): number | undefined {
  const match = /^(\d{1,15})([kmg]?)$/.exec(value.toLowerCase());
  return match ? Number(match[1]) * 1024 ** ["", "k", "m", "g"].indexOf(match[2]) : undefined;
}

export const size: Parser<number> = (value, reading) => {
  const bytes = parseSize(value);
  if (bytes === undefined) throw reading.invalid(value, "it must be a size such as 512k or 10m");
  return bytes;
};

const SECONDS_IN = { y: 31_536_000, M: 2_592_000, w: 604_800, d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001, "": 1 };

/** In milliseconds, or undefined if the text is no time. */
export function parseTime(value: Bytes): number | undefined {
  if (!/^(?:\d+(?:ms|[yMwdhms]) *)*\d*$/.test(value) || value === "") return undefined;
  let total = 0;
  for (const [, amount, unit] of value.matchAll(/(\d+)(ms|[yMwdhms]?)/g)) {
    total += Number(amount) * SECONDS_IN[unit as keyof typeof SECONDS_IN];
  }
  return Math.round(total * 1000);
}

/** Node's timers fire at once when given 25 days or more, which configurations write to mean "never". */
const LONGEST_TIME = 24 * 86_400_000;

export const time: Parser<number> = (value, reading) => {
  const milliseconds = parseTime(value);
  if (milliseconds === undefined) throw reading.invalid(value, "it must be a time such as 500ms or 30s");
  return Math.min(milliseconds, LONGEST_TIME);
};

/** `host`, `host:port`, `[ipv6]:port` or `unix:path`. Undefined if it is none of these. */
export function parseAddress(value: Bytes, defaultPort: number): Address | undefined {
  if (value.startsWith("unix:")) return value.length > 5 ? { path: decodeUtf8(value.slice(5)) } : undefined;
  const match = /^(?:\[([\da-f:.]+)\]|([^\s:/[\]?]+))(?::(\d+))?$/i.exec(value);
  const port = Number(match?.[3] ?? defaultPort);
  return match && port >= 1 && port <= 65535 ? { host: (match[1] ?? match[2]).toLowerCase(), port } : undefined;
}

export function formatAddress(address: Address): string {
  if ("path" in address) return `unix:${address.path}`;
  return `${address.host.includes(":") ? `[${address.host}]` : address.host}:${address.port}`;
}

/** Splits `name=value`. */
export function parameter(value: Bytes): [string, Bytes] {
  const equals = value.indexOf("=");
  return equals < 0 ? [value, ""] : [value.slice(0, equals), value.slice(equals + 1)];
}
