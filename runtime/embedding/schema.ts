// How every entry point checks its options. A schema refuses a value by name, or gives it in the form that the code uses.

import { fileURLToPath } from "node:url";
import { invisibleHint, likelyMeant } from "../codec/spelling.js";

export interface Schema<Value> {
  /** `name` is the option's path, such as `limits.maxCpu`. */
  (value: unknown, name: string): Value;
  /** The options of an object. */
  readonly fields?: readonly string[];
}

/** Bytes, or a text such as `"512k"`, `"1m"` or `"2g"`. */
export type Size = number | string;

/** A file's path, or its `file:` URL. */
export type Path = string | URL;

const BYTES_IN: Readonly<Record<string, number>> = { "": 1, k: 1024, m: 1024 ** 2, g: 1024 ** 3 };

function describe(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 60)) + invisibleHint(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof URL) return value.href;
  const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
  return `${/^[AEIO]/.test(kind) ? "an" : "a"} ${kind === "Object" ? "object" : kind}`;
}

const refusal = (name: string, expected: string, value: unknown): TypeError =>
  new TypeError(`${name ? `the option ${name}` : "the options"} must be ${expected}, not ${describe(value)}`);

/** Any value that passes the test. */
export const typed =
  <Value>(expected: string, isRight: (value: unknown) => boolean): Schema<Value> =>
  (value, name) => {
    if (!isRight(value)) throw refusal(name, expected, value);
    return value as Value;
  };

export const anything: Schema<unknown> = (value) => value;
export const text = typed<string>("a string", (value) => typeof value === "string");
export const flag = typed<boolean>("true or false", (value) => typeof value === "boolean");
export const amount = typed<number>("a number from 0 up", (value) => typeof value === "number" && value >= 0);

export const callback = <Value>(): Schema<Value> => typed("a function", (value) => typeof value === "function");

export const oneOf = <const Value extends string>(...values: Value[]): Schema<Value> =>
  typed(values.map((value) => `"${value}"`).join(" or "), (value) => values.includes(value as Value));

export const size: Schema<number> = (value, name) => {
  if (typeof value === "number" && value >= 0) return value;
  const [, count, unit] = (typeof value === "string" && /^(\d+)([kmg]?)$/.exec(value.toLowerCase())) || [];
  if (count === undefined) throw refusal(name, 'a number of bytes or a size such as "1m"', value);
  return Number(count) * BYTES_IN[unit];
};

export const path: Schema<string> = (value, name) => {
  if (typeof value === "string") return value;
  if (!(value instanceof URL) || value.protocol !== "file:") throw refusal(name, "a path or a file: URL", value);
  // The `?` of a search path is no query.
  return fileURLToPath(value) + decodeURIComponent(/\?[^#]*/.exec(value.href)?.[0] ?? "");
};

/** A Map or a promise would pass for an empty object. A module's namespace is what `import * as` gives. */
const isObject = (value: unknown): value is object =>
  /^\[object (Object|Module)\]$/.test(Object.prototype.toString.call(value));

/** An object whose keys are the user's. */
export const record =
  <Value>(each: Schema<Value>): Schema<Record<string, Value>> =>
  (value, name) => {
    if (!isObject(value)) throw refusal(name, "an object", value);
    const nameOf = (key: string) => (/^\w+$/.test(key) ? `${name}.${key}` : `${name}[${JSON.stringify(key)}]`);
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, each(item, nameOf(key))]));
  };

type Fields = Readonly<Record<string, Schema<unknown>>>;

/** The fields that check `Options`: one for each, and no other. */
export type FieldsOf<Options> = { readonly [Key in keyof Options]-?: Schema<unknown> };

function unknownOption(key: string, within: string, fields: Fields): TypeError {
  const known = Object.keys(fields);
  const paths = new Map<string, string>();
  for (const name of known) for (const inner of fields[name].fields ?? []) paths.set(inner, `${name}.${inner}`);
  for (const name of known) paths.set(name, name);
  const meant = likelyMeant(key, paths.keys());
  const advice = meant ? `did you mean "${paths.get(meant)}"?` : `there are ${known.join(", ")}`;
  return new TypeError(
    `fengari-resty has no option "${key}"${within && ` in ${within}`}${invisibleHint(key)}; ${advice}`,
  );
}

/** An object of known options, each of which may be left out, undefined or null. */
export function options<Given extends Fields>(fields: Given) {
  type Checked = { [Key in keyof Given]?: ReturnType<Given[Key]> };
  function check(value: unknown, name = ""): Checked {
    if (!isObject(value)) throw refusal(name, "an object", value);
    const checked: Record<string, unknown> = {};
    for (const key in value) if (!Object.hasOwn(fields, key)) throw unknownOption(key, name, fields);
    for (const key in fields) {
      const given = (value as Record<string, unknown>)[key];
      if (given !== undefined && given !== null) checked[key] = fields[key](given, name ? `${name}.${key}` : key);
    }
    return checked as Checked;
  }
  return Object.assign(check, { fields: Object.keys(fields) });
}

/** A string as it is, or else an object of options. */
export const textOr =
  <Value>(other: Schema<Value>): Schema<string | Value> =>
  (value, name) => {
    if (typeof value !== "string" && !isObject(value)) throw refusal(name, "Lua source or an object", value);
    return typeof value === "string" ? value : other(value, name);
  };
