import {
  checkTable,
  luaError,
  type LuaKey,
  LuaTable,
  type Native,
  NONE,
  noteRelease,
  reserveMemory,
} from "../../vm/index.js";
import { checkInt32 } from "../arguments.js";
import { spend } from "../fuel.js";

const MAX_ARRAY_SIZE = 2 ** 27;
const BYTES_PER_ENTRY = 8;

function countKeys(table: LuaTable, counts: (key: LuaKey) => boolean): number {
  let count = 0;
  spend(table.array.length + table.values.length);
  table.forEach((_, key) => {
    if (counts(key)) count++;
  });
  return count;
}

/** What `require "table.NAME"` gives, and adds to `table`. */
export const tableExtensions: Record<string, Native> = {
  /** It allocates nothing, as V8 grows arrays cheaply. */
  new(arraySize, hashSize) {
    const size = checkInt32(arraySize, 1);
    if (Math.max(size, checkInt32(hashSize, 2)) > MAX_ARRAY_SIZE) throw luaError("table overflow", 0);
    const table = new LuaTable();
    table.reserve(Math.max(size, 0));
    return table;
  },

  clear(tableArgument) {
    const table = checkTable(tableArgument, 1);
    noteRelease(table);
    table.clear();
    return NONE;
  },

  clone(tableArgument) {
    const table = checkTable(tableArgument, 1);
    reserveMemory((table.array.length + table.values.length) * BYTES_PER_ENTRY);
    spend(table.array.length + table.values.length);
    const copy = LuaTable.fromList(table.array.slice());
    table.forEach((value, key) => copy.set(key, value));
    return copy;
  },

  nkeys: (table) => countKeys(checkTable(table, 1), () => true),

  isempty: (table) => checkTable(table, 1).next(undefined) === undefined,

  isarray: (table) => countKeys(checkTable(table, 1), (key) => typeof key !== "number" || (key | 0) !== key) === 0,
};
