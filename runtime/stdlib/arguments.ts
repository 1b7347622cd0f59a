import { argumentCount, argumentError, checkNumber, LuaTable, type LuaValue, typeName } from "../vm/index.js";

/** The values that LuaJIT lets one library call return. */
export const MAX_RESULTS = 8000;

const INT32_MIN = -0x80000000;

/** Truncates to a C `int` as LuaJIT does on x64, where whatever does not fit becomes the lowest value. */
export const toInt32 = (number: number): number => (Math.abs(number) < -INT32_MIN ? number | 0 : INT32_MIN);

export const checkInt32 = (value: LuaValue, position: number): number => toInt32(checkNumber(value, position));

export const optInt32 = (value: LuaValue, position: number, fallback: number): number =>
  value === undefined ? fallback : toInt32(checkNumber(value, position));

/** For the functions that LuaJIT writes in Lua, which cannot tell a missing argument from nil. */
export const luaTypeError = (position: number, expected: string, value: LuaValue) =>
  argumentError(position, `${expected} expected, got ${typeName(value)}`);

export function checkMetatable(value: LuaValue, position: number): LuaTable | undefined {
  if (value instanceof LuaTable || (value === undefined && argumentCount() >= position)) return value;
  throw argumentError(position, "nil or table expected");
}
