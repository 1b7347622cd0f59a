import { argumentError, typeError } from "../debug/errors.js";
import { argumentCount } from "../debug/stack.js";
import type { Bytes } from "../values/bytes.js";
import { LuaFunction } from "../values/function.js";
import { toBytes, toNumber } from "../values/number.js";
import { LuaTable } from "../values/table.js";
import type { LuaValue } from "../values/value.js";
import { chargeFor } from "./allocation.js";

// Each takes an argument and its position, counted from 1, and raises LuaJIT's "bad argument" error.

function mismatch(position: number, expected: string, value: LuaValue): never {
  throw typeError(position, expected, value);
}

export const checkString = (value: LuaValue, position: number): Bytes =>
  typeof value === "string" ? chargeFor(value) : (toBytes(value) ?? mismatch(position, "string", value));

export const checkNumber = (value: LuaValue, position: number): number =>
  typeof value === "number" ? value : (toNumber(value) ?? mismatch(position, "number", value));

/** Truncates towards zero; NaN becomes 0. */
export const checkInteger = (value: LuaValue, position: number): number =>
  Math.trunc(checkNumber(value, position)) || 0;

export const checkTable = (value: LuaValue, position: number): LuaTable =>
  value instanceof LuaTable ? value : mismatch(position, "table", value);

export const checkFunction = (value: LuaValue, position: number): LuaFunction =>
  value instanceof LuaFunction ? value : mismatch(position, "function", value);

/** Accepts nil, but not a missing argument. */
export function checkAny(value: LuaValue, position: number): LuaValue {
  if (value === undefined && argumentCount() < position) throw argumentError(position, "value expected");
  return value;
}

export const optString = <T>(value: LuaValue, position: number, fallback: T): Bytes | T =>
  value === undefined ? fallback : checkString(value, position);

export const optNumber = <T>(value: LuaValue, position: number, fallback: T): number | T =>
  value === undefined ? fallback : checkNumber(value, position);

export const optInteger = <T>(value: LuaValue, position: number, fallback: T): number | T =>
  value === undefined ? fallback : checkInteger(value, position);

export function checkOption<T extends string>(value: LuaValue, position: number, options: readonly T[]): T {
  const name = checkString(value, position) as string as T;
  if (!options.includes(name)) throw argumentError(position, `invalid option '${name}'`);
  return name;
}
