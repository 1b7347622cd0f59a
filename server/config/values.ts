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

export const lowerCaseText: Parser<Bytes> = (value) => value.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

export const template: Parser<Template> = (value, reading) => reading.template(value);

/** `$name`, where nginx takes one variable and no other text. */
export const variable: Parser<Template> = (value, reading) => {
  if (!/^\$./.test(value)) throw reading.mistake(`invalid variable name "${value}"`);
  const name = value.slice(1).toLowerCase();
  reading.usesVariable(name);
  return [{ variable: name }];
};

export const path: Parser<Bytes> = (value, reading) => reading.path(value);

export const configPath: Parser<Bytes> = (value, reading) => reading.path(value, reading.draft.configDirectory);

export const oneOf =
  <const Choice extends string>(...choices: Choice[]): Parser<Choice> =>
  (value, reading) => {
    const choice = choices.find((candidate) => candidate.toLowerCase() === value.toLowerCase());
    if (choice !== undefined) return choice;
    throw reading.invalid(value, `it must be ${choices.map((candidate) => `"${candidate}"`).join(" or ")}`);
  };

/** As `oneOf`, where nginx minds the case. */
export const keyword =
  <const Choice extends string>(...choices: Choice[]): Parser<Choice> =>
  (value, reading) => {
    const choice = oneOf(...choices)(value, reading);
    if (choice !== value) throw reading.invalid(value, `it must be written "${choice}"`);
    return choice;
  };

/** Takes `off` for no value. */
export const orOff =
  <Value>(parse: Parser<Value>): Parser<Value | undefined> =>
  (value, reading) =>
    value === "off" ? undefined : parse(value, reading);

export const flag: Parser<boolean> = (value, reading) => oneOf("on", "off")(value, reading) === "on";
flag.format = (value) => (value ? "on" : "off");

export const integer: Parser<number> = (value, reading) => {
  if (!/^\d{1,19}$/.test(value)) throw reading.invalid(value, "it must be a number");
  return Number(value);
};

export const between =
  (least: number, most: number): Parser<number> =>
  (value, reading) => {
    if (/^\d+$/.test(value) && Number(value) >= least && Number(value) <= most) return Number(value);
    throw reading.invalid(value, `it must be between ${least} and ${most}`);
  };

const BYTES_IN = { g: 1024 ** 3, m: 1024 ** 2, k: 1024, "": 1 };

/** In bytes, or undefined if the text is no size. `units` are the letters that may end it. */
export function parseSize(value: Bytes, units = "km"): number | undefined {
  const [, amount, unit] = /^(\d{1,19})([a-z]?)$/.exec(value.toLowerCase()) ?? [];
  return amount && units.includes(unit) ? Number(amount) * BYTES_IN[unit as keyof typeof BYTES_IN] : undefined;
}

function readSize(value: Bytes, reading: Reading, units: string): number {
  const bytes = parseSize(value, units);
  if (bytes === undefined) throw reading.invalid(value, "it must be a size such as 512k or 10m");
  return bytes;
}

/** An amount of memory, for which nginx has no `g`. */
export const size: Parser<number> = (value, reading) =>
  readSize(value, reading, reading.draft.isReadingOptions ? "kmg" : "km");
size.format = (bytes) => inUnits(bytes, BYTES_IN);

/** An amount of data in a file or a body. */
export const offset: Parser<number> = (value, reading) => readSize(value, reading, "kmg");
offset.format = size.format;

/** The same kind of number, but not 0. */
export const positive =
  (parse: Parser<number>): Parser<number> =>
  (value, reading) => {
    const amount = parse(value, reading);
    if (amount === 0) throw reading.invalid(value, "it must be more than 0");
    return amount;
  };

/** Reads the arguments `COUNT SIZE`. */
export function readBuffers(reading: Reading): { readonly count: number; readonly size: number } {
  const [count, each] = reading.args;
  return { count: positive(integer)(count, reading), size: positive(size)(each, reading) };
}

/** Reads the arguments `FOLDER [LEVEL ...]`. The levels, which spread nginx's files over subfolders, are only checked. */
export function readTemporaryFolder(reading: Reading): Bytes {
  const [folder, ...levels] = reading.args;
  const digits = levels.reduce((sum, level) => sum + positive(integer)(level, reading), 0);
  if (digits > 10) throw reading.invalid(levels.join(" "), "the levels may add up to 10");
  return reading.path(folder);
}

const SECONDS_IN = { y: 31_536_000, M: 2_592_000, w: 604_800, d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001, "": 1 };

type TimeUnit = keyof typeof SECONDS_IN;

const ALL_UNITS = Object.keys(SECONDS_IN) as TimeUnit[];
// nginx keeps some times in seconds and others in milliseconds, and has different units for the two.
const SECOND_UNITS = ALL_UNITS.filter((unit) => unit !== "ms");
const MILLISECOND_UNITS = ALL_UNITS.filter((unit) => unit !== "y" && unit !== "M");

/** In milliseconds, or undefined if the text is no time. Each unit may come once, the larger first. */
export function parseTime(value: Bytes, units: readonly TimeUnit[] = SECOND_UNITS): number | undefined {
  if (!/^(?:\d+(?:ms|[yMwdhms]) *)*\d*$/.test(value) || value === "") return undefined;
  let total = 0;
  let previous = -1;
  for (const [, amount, unit] of value.matchAll(/(\d+)(ms|[yMwdhms]?)/g)) {
    const rank = units.indexOf(unit as TimeUnit);
    if (rank <= previous) return undefined;
    previous = rank;
    total += Number(amount) * SECONDS_IN[unit as TimeUnit];
  }
  return Math.round(total * 1000);
}

/** Node's timers fire at once when given 25 days or more, which configurations write to mean "never". */
export const LONGEST_TIME = 24 * 86_400_000;

function timeIn(units: readonly TimeUnit[], examples: string): Parser<number> {
  const parse: Parser<number> = (value, reading) => {
    const milliseconds = parseTime(value, reading.draft.isReadingOptions ? ALL_UNITS : units);
    if (milliseconds === undefined) throw reading.invalid(value, `it must be a time such as ${examples}`);
    return Math.min(milliseconds, LONGEST_TIME);
  };
  parse.format = (milliseconds) => inUnits(milliseconds, { h: 3_600_000, s: 1000, ms: 1 });
  return parse;
}

/** In milliseconds. */
export const time = timeIn(MILLISECOND_UNITS, "500ms or 30s");

/** In milliseconds too, but written in whole seconds. */
export const coarseTime = timeIn(SECOND_UNITS, "30s or 1h");

/** Splits `name=value`. */
export function parameter(value: Bytes): [string, Bytes] {
  const equals = value.indexOf("=");
  return equals < 0 ? [value, ""] : [value.slice(0, equals), value.slice(equals + 1)];
}

/** Reads arguments of the form `name=value`, each with the parser for its name. */
export function readParameters<Values>(
  args: readonly Bytes[],
  parsers: { readonly [Name in keyof Values]: Parser<Values[Name]> },
  reading: Reading,
): Partial<Values> {
  const values: Partial<Values> = {};
  for (const arg of args) {
    const [name, value] = parameter(arg);
    if (!Object.hasOwn(parsers, name)) throw reading.unsupported(arg);
    if (name === arg) throw reading.invalid(arg, `it must be written "${name}=VALUE"`);
    values[name as keyof Values] = parsers[name as keyof Values](value, reading);
  }
  return values;
}
