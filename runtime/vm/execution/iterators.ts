// The functions behind `pairs` and `ipairs`. Loops recognise them and step through the table without a call.
import { luaError } from "../debug/errors.js";
import { LuaFunction, type Native, nativeFunction } from "../values/function.js";
import { LuaTable } from "../values/table.js";
import { type LuaValue, NONE } from "../values/value.js";
import { checkInteger, checkTable } from "./arguments.js";

export const nextEntry: Native = (table, key) => {
  const entry = checkTable(table, 1).next(key);
  if (entry === null) throw luaError("invalid key to 'next'", 0);
  return entry;
};

export const nextIndex: Native = (table, previous) => {
  const index = checkInteger(previous, 2) + 1;
  const value = checkTable(table, 1).get(index);
  return value === undefined ? NONE : [index, value];
};

/** As a loop's generator, these mean that its state is a table and its control variable a cursor. */
export const WALK_ENTRIES = nativeFunction(nextEntry);
export const WALK_INDICES = nativeFunction(nextIndex);

/** The generator for a loop to use. When it is WALK_ENTRIES, the cursor starts at 0. */
export function recogniseIterator(generator: LuaValue, table: LuaValue, control: LuaValue): LuaValue {
  if (!(generator instanceof LuaFunction && table instanceof LuaTable)) return generator;
  if (generator.run === nextIndex && control === 0) return WALK_INDICES;
  if (generator.run === nextEntry && control === undefined && table.shape.weak === undefined) return WALK_ENTRIES;
  return generator;
}

/** The next entry's cursor: its key if it is in the array part, else its slot's complement; 0 at the end. */
export function advance({ array, shape, values }: LuaTable, cursor: number): number {
  const { zeroSlot } = shape;
  if (zeroSlot >= 0) {
    if (cursor === ~zeroSlot) cursor = 0;
    else if (cursor === 0 && values[zeroSlot] !== undefined) return ~zeroSlot;
  }
  if (cursor >= 0) {
    while (cursor < array.length) if (array[cursor++] !== undefined) return cursor;
    cursor = 0;
  }
  for (let slot = ~cursor + 1; slot < values.length; slot++) {
    if (values[slot] !== undefined && slot !== zeroSlot) return ~slot;
  }
  return 0;
}
