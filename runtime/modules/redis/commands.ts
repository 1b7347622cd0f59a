import {
  type Bytes,
  checkKey,
  checkString,
  checkTable,
  functionTable,
  type LuaFunction,
  LuaTable,
} from "../../vm/index.js";
import type { LuaValue } from "../../vm/index.js";

/** Makes a module answer to any command's name with a method, which it then keeps. */
export function addMethodsOnDemand(module: LuaTable, methodFor: (command: Bytes) => LuaFunction): void {
  const __index = (_module: LuaValue, key: LuaValue): LuaFunction => {
    const command = checkString(key, 2);
    const method = methodFor(command);
    module.set(command, method);
    return method;
  };
  module.setMetatable(functionTable({ __index }));
}

/** HMSET's arguments: a key, and then either its fields and values or one table of them. */
export function hashArguments(args: readonly LuaValue[]): readonly LuaValue[] {
  if (args.length !== 2) return args;
  const flattened = [args[0]];
  checkTable(args[1], 3).forEach((value, field) => flattened.push(field, value));
  return flattened;
}

export function arrayToHash(array: LuaTable): LuaTable {
  const hash = new LuaTable();
  for (let index = 1; index <= array.length; index += 2) hash.set(checkKey(array.get(index)), array.get(index + 1));
  return hash;
}
