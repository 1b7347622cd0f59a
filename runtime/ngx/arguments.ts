import { argumentError, type Bytes, LuaFunction, luaError, type LuaValue, toStringValue } from "../vm/index.js";
import { bufferFromBytes, chargeFor, checkString, typeError } from "../vm/index.js";

// Argument checks that ngx_lua has and the standard library has not.

export function checkBoolean(value: LuaValue, position: number): boolean {
  if (typeof value === "boolean") return value;
  throw typeError(position, "boolean", value);
}

export const checkBuffer = (value: LuaValue, position: number): Buffer => bufferFromBytes(checkString(value, position));

/** ngx_lua refuses C functions. Here natives pass, since much that is native here is Lua there. */
export function checkLuaFunction(value: LuaValue, position: number): LuaFunction {
  if (value instanceof LuaFunction) return value;
  throw argumentError(position, "Lua function expected");
}

/** `expected` is how ngx_lua's message for this function counts them. */
export function checkCount(args: readonly LuaValue[], least: number, most: number, expected: Bytes): void {
  if (args.length < least || args.length > most) throw luaError(`expecting ${expected} but seen ${args.length}`);
}

/** Any value, as `tostring` gives it. */
export const stringOf = (value: LuaValue): Bytes =>
  typeof value === "string" ? chargeFor(value) : checkString(toStringValue(value), 1);

/** Seconds as whole milliseconds, cut off as nginx does. */
export const milliseconds = (seconds: number): number => Math.trunc(seconds * 1000);
