import { argumentError, type Bytes, formatNumber, LuaTable, type LuaValue, NULL } from "../vm/index.js";
import { reserveMemory, tick, typeName } from "../vm/index.js";

const MAX_NESTING = 1000;

/** A value that is no table, as `ngx.say` and `ngx.log` write it; nothing for a type that they refuse. */
export function plainText(value: LuaValue): Bytes | undefined {
  if (typeof value === "string") return value;
  if (typeof value === "number") return value === 0 ? "0" : formatNumber(value);
  if (value === undefined) return "nil";
  if (typeof value === "boolean") return String(value);
  return value === NULL ? "null" : undefined;
}

function lastIndex(table: LuaTable, position: number): number {
  if (table.values.length === 0 && table.array.length > 0) return table.array.length;
  let last = 0;
  table.forEach((_value, key) => {
    if (typeof key !== "number" || !Number.isInteger(key) || key < 1) {
      throw argumentError(position, "non-array table found");
    }
    last = Math.max(last, key);
  });
  return last;
}

/** Joins nested arrays of strings and numbers. Unless `strict`, nil, booleans and `ngx.null` are spelled out. */
export function joinFragments(table: LuaTable, position: number, strict = true, depth = 0): Bytes {
  if (depth > MAX_NESTING) throw argumentError(position, "table nested too deep");
  let joined = "";
  for (let index = 1, last = lastIndex(table, position); index <= last; index++) {
    tick();
    const item = table.get(index);
    if (typeof item === "string") joined += item;
    else if (item instanceof LuaTable) joined += joinFragments(item, position, strict, depth + 1);
    else {
      const text = strict && typeof item !== "number" ? undefined : plainText(item);
      if (text === undefined) throw argumentError(position, `bad data type ${typeName(item)} found`);
      joined += text;
    }
  }
  reserveMemory(joined.length);
  return joined;
}
