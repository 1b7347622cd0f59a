import { type Native, nativeFunction } from "./function.js";
import { LuaTable } from "./table.js";

/** Puts natives into a table, under their names. */
export function functionTable(natives: Readonly<Record<string, Native>>, table = new LuaTable()): LuaTable {
  for (const name in natives) table.set(name, nativeFunction(natives[name]));
  return table;
}

/** One table of several groups of natives. Spreading them into one object would take longer than all the rest. */
export const functionsOf = (...groups: Readonly<Record<string, Native>>[]): LuaTable =>
  groups.reduce((table: LuaTable, natives) => functionTable(natives, table), new LuaTable());
