// LuaJIT's serialization format, so that data can pass between it and this runtime.
import { type Bytes, luaError, LuaTable, type LuaValue, NULL, reserveMemory, tick, typeName } from "../../vm/index.js";
import { encodeCdata } from "./cdata.js";

export const enum Tag {
  Nil = 0x00,
  False = 0x01,
  True = 0x02,
  Null = 0x03,
  Integer = 0x06,
  Number = 0x07,
  /** Plus 1 with a hash part; plus 2 with an array part from index 0, or 4 from index 1. */
  Table = 0x08,
  KnownMetatable = 0x0e,
  KnownString = 0x0f,
  /** Plus the length. */
  String = 0x20,
}

/** Counts from here take two bytes, and from `LONG_COUNT` five. */
export const MEDIUM_COUNT = 0xe0;
const LONG_COUNT = 0x1fe0;

export const MAX_DEPTH = 100;

/** Keys and metatables that are written as their position in these lists. */
export interface Dictionaries {
  readonly strings: readonly LuaValue[];
  readonly metatables: readonly LuaValue[];
}

const scratch = Buffer.alloc(8);
const byte = String.fromCharCode;

function count(number: number): Bytes {
  if (number < MEDIUM_COUNT) return byte(number);
  if (number < LONG_COUNT) return byte(MEDIUM_COUNT | ((number - MEDIUM_COUNT) >> 8), (number - MEDIUM_COUNT) & 0xff);
  return "\xff" + scratch.toString("latin1", 0, scratch.writeUInt32LE(number));
}

function encodeTable(table: LuaTable, dictionaries: Dictionaries, depth: number): Bytes {
  if (depth >= MAX_DEPTH) throw luaError("too deep to serialize");
  const { array } = table;
  let items = "";
  for (const item of array) items += encode(item, dictionaries, depth + 1);
  let entries = 0;
  table.forEach((value, key) => {
    if (typeof key === "number" && array[key - 1] !== undefined) return;
    const known = typeof key === "string" ? dictionaries.strings.indexOf(key) : -1;
    items += known < 0 ? encode(key, dictionaries, depth + 1) : byte(Tag.KnownString) + count(known);
    items += encode(value, dictionaries, depth + 1);
    entries++;
  });
  reserveMemory(items.length);
  const metatable = table.metatable ? dictionaries.metatables.indexOf(table.metatable) : -1;
  return (
    (metatable < 0 ? "" : byte(Tag.KnownMetatable) + count(metatable)) +
    byte(Tag.Table + (entries > 0 ? 1 : 0) + (array.length > 0 ? 4 : 0)) +
    (array.length > 0 ? count(array.length + 1) : "") +
    (entries > 0 ? count(entries) : "") +
    items
  );
}

export function encode(value: LuaValue, dictionaries: Dictionaries, depth = 0): Bytes {
  tick();
  if (typeof value === "string") return count(Tag.String + value.length) + value;
  if (typeof value === "number") return byte(Tag.Number) + scratch.toString("latin1", 0, scratch.writeDoubleLE(value));
  if (typeof value !== "object") return byte(value === undefined ? Tag.Nil : value ? Tag.True : Tag.False);
  if (value instanceof LuaTable) return encodeTable(value, dictionaries, depth);
  if (value === NULL) return byte(Tag.Null);
  const cdata = encodeCdata(value);
  if (cdata === undefined) throw luaError(`cannot serialize '${typeName(value)}'`);
  return cdata;
}
