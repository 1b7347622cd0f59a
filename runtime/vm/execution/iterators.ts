// The functions behind `pairs` and `ipairs`. Loops recognise them and step through the table without a call.
import { luaError } from "../debug/errors.js";
import type { Native } from "../values/function.js";
import { NONE } from "../values/value.js";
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
