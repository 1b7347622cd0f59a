import {
  type Bytes,
  call,
  checkString,
  checkTable,
  luaError,
  LuaTable,
  type Native,
  NONE,
  stackLevel,
  type Vm,
} from "../../vm/index.js";
import { threadEnvironment } from "../base/environment.js";
import { getField, setField } from "../fields.js";

/** The table at a dotted name, made where it is missing. */
function globalTable(globals: LuaTable, name: Bytes): LuaTable {
  let table = globals;
  for (const part of name.split(".")) {
    const inner = table.get(part) ?? new LuaTable();
    if (!(inner instanceof LuaTable)) throw luaError(`name conflict for module '${name}'`);
    setField(table, part, inner);
    table = inner;
  }
  return table;
}

/** Lua 5.1's `module` and `package.seeall`. */
export function moduleFunctions(vm: Vm, loaded: LuaTable): { module: Native; seeall: Native } {
  return {
    module(nameArgument, ...options) {
      const name = checkString(nameArgument, 1);
      const existing = getField(loaded, name);
      const module = existing instanceof LuaTable ? existing : globalTable(threadEnvironment(vm), name);
      setField(loaded, name, module);
      if (getField(module, "_NAME") === undefined) {
        setField(module, "_M", module);
        setField(module, "_NAME", name);
        setField(module, "_PACKAGE", name.slice(0, name.lastIndexOf(".") + 1));
      }
      const caller = stackLevel(1)?.closure;
      if (caller === undefined) throw luaError("'module' not called from a Lua function");
      caller.env = module;
      for (const option of options) call(option, module);
      return module;
    },

    seeall(moduleArgument) {
      const module = checkTable(moduleArgument, 1);
      if (module.metatable === undefined) module.setMetatable(new LuaTable());
      setField(module.metatable!, "__index", threadEnvironment(vm));
      return NONE;
    },
  };
}
