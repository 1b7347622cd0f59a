import { index, type LuaKey, type LuaTable, type LuaValue, setIndex, settle } from "../vm/index.js";

/** `table[key]`, with metamethods, for a native that cannot yield. */
export function getField(table: LuaTable, key: LuaValue): LuaValue {
  const value = table.get(key);
  return value !== undefined || table.metatable === undefined ? value : inheritedField(table, key);
}

/** Apart, because a function with a closure in it allocates on every call. */
const inheritedField = (table: LuaTable, key: LuaValue): LuaValue => settle(() => index(table, key));

/** `table[key] = value`, likewise. */
export function setField(table: LuaTable, key: LuaKey, value: LuaValue): void {
  if (table.metatable === undefined) table.set(key, value);
  else settle(() => setIndex(table, key, value));
}
