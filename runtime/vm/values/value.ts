import type { Coroutine } from "../execution/coroutine.js";
import type { Bytes } from "./bytes.js";
import type { LuaFunction } from "./function.js";
import type { LuaTable } from "./table.js";
import type { Userdata } from "./userdata.js";

export type LuaObject = LuaTable | LuaFunction | Userdata | Coroutine;

/** `undefined` is nil. */
export type LuaValue = undefined | boolean | number | Bytes | LuaObject;

export type LuaKey = Exclude<LuaValue, undefined>;

export type TypeName = "nil" | "boolean" | "number" | "string" | "table" | "function" | "userdata" | "cdata" | "thread";

/** What a call gives: one value as itself, any other number as an array. Whoever receives the array leaves it unchanged. */
export type Results = LuaValue | readonly LuaValue[];

/** No results at all; `undefined` is one nil. */
export const NONE: readonly LuaValue[] = [];

export const isList = Array.isArray as (results: Results) => results is readonly LuaValue[];

export const firstResult = (results: Results): LuaValue => (isList(results) ? results[0] : results);

export const resultList = (results: Results): readonly LuaValue[] => (isList(results) ? results : [results]);

/** A single value leaves its list, which V8 then need not even make. */
export const asResults = (values: readonly LuaValue[]): Results => (values.length === 1 ? values[0] : values);

/** `first`, and then the results. The short cases avoid a spread, which is slow. */
export function prepend(first: LuaValue, results: Results): LuaValue[] {
  if (!isList(results)) return [first, results];
  if (results.length === 0) return [first];
  return results.length === 2 ? [first, results[0], results[1]] : [first, ...results];
}

export const isTruthy = (value: LuaValue): boolean => value !== undefined && value !== false;

export function typeName(value: LuaValue): TypeName {
  if (typeof value === "object") return value.type;
  if (typeof value === "string") return "string";
  if (typeof value === "number") return "number";
  return value === undefined ? "nil" : "boolean";
}

const addresses = new WeakMap<object, number>();
let nextAddress = 0x7f0000010000;

/** A stand-in for the object's pointer, as `tostring` and `%p` show it. */
export function addressOf(object: object): Bytes {
  let address = addresses.get(object);
  if (address === undefined) addresses.set(object, (address = nextAddress += 0x40));
  return `0x${address.toString(16)}`;
}
