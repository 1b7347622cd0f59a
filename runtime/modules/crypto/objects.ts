import { type Entry, entryTable } from "../../ngx/declare.js";
import type { Runtime } from "../../request/runtime.js";
import { luaError, LuaTable, type LuaValue, typeError, typeName, Userdata } from "../../vm/index.js";

/** The release of lua-resty-string whose interface these modules have. */
const VERSION = "0.17";

export const moduleTable = (runtime: Runtime, entries: readonly Entry[]): LuaTable =>
  entryTable(runtime, entries, LuaTable.fromRecord({ _VERSION: VERSION }));

/** A Lua object that holds `state`, and finds its methods in `module`. */
export function newObject(module: LuaTable, state: object): LuaTable {
  const object = LuaTable.fromRecord({ _ctx: new Userdata(state) });
  object.setMetatable(LuaTable.fromRecord({ __index: module }));
  return object;
}

export function stateOf<State>(
  self: LuaValue,
  kind: abstract new (...args: never[]) => State,
  expected: string,
): State {
  if (!(self instanceof LuaTable)) throw luaError(`bad argument #1 self: table expected, got ${typeName(self)}`);
  const handle = self.get("_ctx");
  if (handle instanceof Userdata && handle.data instanceof kind) return handle.data;
  throw typeError(1, expected, self);
}
