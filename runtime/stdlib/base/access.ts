import {
  callYieldable,
  checkAny,
  checkStore,
  checkTable,
  functionTable,
  luaError,
  LuaTable,
  type LuaValue,
  metamethod,
  metatableOf,
  type Native,
  nativeFunction,
  nextEntry,
  nextIndex,
  type Results,
  typeName,
  type Vm,
} from "../../vm/index.js";
import { checkMetatable } from "../arguments.js";

function iterate(value: LuaValue, event: "__pairs" | "__ipairs", step: LuaValue, start: LuaValue): Results {
  const handler = metamethod(checkAny(value, 1), event);
  return handler === undefined ? [step, checkTable(value, 1), start] : callYieldable(handler, [value]);
}

const accessFunctions: Record<string, Native> = {
  type: (value) => typeName(checkAny(value, 1)),

  rawget: (table, key) => checkTable(table, 1).get(checkAny(key, 2)),

  rawset(tableArgument, key, value) {
    const table = checkTable(tableArgument, 1);
    checkAny(key, 2);
    checkAny(value, 3);
    if (key === undefined || key !== key) throw luaError(`table index is ${key === undefined ? "nil" : "NaN"}`, 0);
    checkStore(table, key, value);
    table.set(key, value);
    return table;
  },

  rawequal: (a, b) => checkAny(a, 1) === checkAny(b, 2),

  rawlen: (value) => (typeof value === "string" ? value.length : checkTable(value, 1).length),

  getmetatable(value) {
    const metatable = metatableOf(checkAny(value, 1));
    return metatable?.get("__metatable") ?? metatable;
  },

  setmetatable(tableArgument, metatableArgument) {
    const table = checkTable(tableArgument, 1);
    const metatable = metatableArgument instanceof LuaTable ? metatableArgument : checkMetatable(metatableArgument, 2);
    if (table.metatable?.get("__metatable") !== undefined) throw luaError("cannot change a protected metatable");
    table.setMetatable(metatable);
    return table;
  },
};

/** The base functions that look at values and walk tables. */
export function openAccess(vm: Vm): void {
  const next = nativeFunction(nextEntry);
  const step = nativeFunction(nextIndex);
  const pairs: Native = (value) =>
    value instanceof LuaTable && value.metatable === undefined
      ? [next, value, undefined]
      : iterate(value, "__pairs", next, undefined);
  const ipairs: Native = (value) =>
    value instanceof LuaTable && value.metatable === undefined ? [step, value, 0] : iterate(value, "__ipairs", step, 0);
  functionTable({ ...accessFunctions, pairs, ipairs }, vm.globals).set("next", next);
}
