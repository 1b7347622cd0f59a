import { call, firstResult, LuaTable, nativeFunction } from "../../../runtime/vm/index.js";
import type { Bytes, LuaValue, Vm } from "../../../runtime/vm/index.js";
import { frameworkCode } from "./framework-code.js";

/** What specs can require. These win over any copy of busted or luassert on `package.path`. */
const PUBLIC_MODULES = [
  "busted",
  "busted.runner",
  "say",
  "luassert",
  ...["assert", "match", "mock", "spy", "state", "stub", "util"].map((part) => `luassert.${part}`),
];

function copyOf(table: LuaTable): LuaTable {
  const copy = new LuaTable();
  table.forEach((value, key) => copy.set(key, value));
  return copy;
}

/** The framework has its own copies of the libraries, so that a spec may stub or spy on any part of them. */
function privateGlobals({ globals }: Vm): LuaTable {
  const own = copyOf(globals);
  for (const name of ["string", "table", "math", "debug"]) own.set(name, copyOf(globals.get(name) as LuaTable));
  return own;
}

/** Loads lua-lib/busted and lua-lib/luassert, and gives the function that runs spec files. */
export function loadFramework(vm: Vm): LuaValue {
  const environment = privateGlobals(vm);
  const modules = new Map<Bytes, LuaValue>();
  function load(name: Bytes): LuaValue {
    if (!modules.has(name)) modules.set(name, firstResult(call(vm.instantiate(frameworkCode(name), environment))));
    return modules.get(name);
  }
  const require = nativeFunction((name) => load(name as Bytes));
  environment.set("require", require);

  for (const name of PUBLIC_MODULES) {
    const module = firstResult(vm.call(require, name));
    (vm.registry.get("_LOADED") as LuaTable).set(name, module);
    (vm.registry.get("_PRELOAD") as LuaTable).set(name, require);
  }
  return firstResult(vm.call(require, "busted.execution"));
}
