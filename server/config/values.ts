// The kinds of value that directives take.

import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "./reading.js";
import type { Template } from "./template.js";

export interface Parser<Value> {
  (text: Bytes, reading: Reading): Value;
  /** Writes a value as a configuration would, where `String` does not. */
  format?(value: Value): string;
}

export const show = <Value>(parse: Parser<Value>, value: Value): string => parse.format?.(value) ?? String(value);

/** The amount in the largest unit that divides it. */
function inUnits(amount: number, units: Readonly<Record<string, number>>): string {
  const unit = Object.entries(units).find(([, worth]) => amount > 0 && amount % worth === 0);
  return unit ? `${amount / unit[1]}${unit[0]}` : `${amount}`;
}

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

/** Takes `off` for no value. */
export const orOff =
  <Value>(parse: Parser<Value>): Parser<Value | undefined> =>
  (value, reading) =>
    value === "off" ? undefined : parse(value, reading);

export const flag: Parser<boolean> = (value, reading) => oneOf("on", "off")(value, reading) === "on";
flag.format = (value) => (value ? "on" : "off");

export const integer: Parser<number> = (value, reading) => {
  if (!/^\d{1,15}$/.test(value)) throw reading.invalid(value, "it must be a number");
  return Number(value);
};

export const between =
  (least: number, most: number): Parser<number> =>
  (value, reading) => {
    if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
    throw reading.invalid(value, `it must be between ${least} and ${most}`);
  };

const BYTES_IN = { g: 1024 ** 3, m: 1024 ** 2, k: 1024, "": 1 };

/** In bytes, or undefined if the text is no size. */
export function parseSize(value: Bytes): number | undefined {
  const match = /^(\d{1,15})([kmg]?)$/.exec(value.toLowerCase());
  return match ? Number(match[1]) * BYTES_IN[match[2] as keyof typeof BYTES_IN] : undefined;
}

export const size: Parser<number> = (value, reading) => {
  const bytes = parseSize(value);
  if (bytes === undefined) throw reading.invalid(value, "it must be a size such as 512k or 10m");
  return bytes;
};
size.format = (bytes) => inUnits(bytes, BYTES_IN);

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
time.format = (milliseconds) => inUnits(milliseconds, { h: 3_600_000, s: 1000, ms: 1 });

/** Splits `name=value`. */
export function parameter(value: Bytes): [string, Bytes] {
  const equals = value.indexOf("=");
  return equals < 0 ? [value, ""] : [value.slice(0, equals), value.slice(equals + 1)];
}
