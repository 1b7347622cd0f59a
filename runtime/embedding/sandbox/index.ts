import { bundledModules } from "../../modules/bundled.js";
import type { BuiltInModule } from "../../modules/declare.js";
import { NGX_ENTRIES } from "../../ngx/catalogue.js";
import { createCoroutineTable } from "../../ngx/coroutine.js";
import { ngxTableOf } from "../../ngx/index.js";
import type { Runtime } from "../../request/runtime.js";
import { openAccess } from "../../stdlib/base/access.js";
import { controlFunctions } from "../../stdlib/base/control.js";
import { openConversions } from "../../stdlib/base/conversion.js";
import { environmentFunctions } from "../../stdlib/base/environment.js";
import { loadingFunctions } from "../../stdlib/base/loading.js";
import { openBit } from "../../stdlib/bit.js";
import { openMath } from "../../stdlib/math/index.js";
import { hostOf } from "../../stdlib/options.js";
import { timeFunctions } from "../../stdlib/os/time.js";
import { openString } from "../../stdlib/string/index.js";
import { tableExtensions } from "../../stdlib/table/extensions.js";
import { openTable, unpack } from "../../stdlib/table/index.js";
import { checkOption, checkString, functionTable, luaError, LuaTable, type Native } from "../../vm/index.js";
import { GLOBALS, LIBRARIES, MODULES, NGX } from "./allowed.js";

const ngxEntries = NGX_ENTRIES.filter(({ path }) => NGX.includes(path));
const builtInModules = bundledModules.filter(({ name }) => MODULES.includes(name));

function pick(source: LuaTable, names: readonly string[]): LuaTable {
  const picked = new LuaTable();
  for (const name of names) picked.set(name, source.get(name));
  return picked;
}

function openBase(runtime: Runtime): LuaTable {
  const { vm } = runtime;
  const { load } = loadingFunctions(vm);
  const loadText: Native = (source, name, _mode, env) => load(source, name, "t", env);
  // A real collection would stop the whole application, at the script's wish.
  const collectgarbage: Native = (option) => {
    checkOption(option ?? "collect", 1, ["collect"]);
    return 0;
  };
  vm.globals.set("_VERSION", "Lua 5.1");
  openAccess(vm);
  openConversions(vm, hostOf(runtime.options).stdout);
  functionTable(controlFunctions, vm.globals);
  functionTable(environmentFunctions(vm), vm.globals);
  return functionTable({ load: loadText, loadstring: loadText, collectgarbage, unpack }, vm.globals);
}

function requireFunction(runtime: Runtime, loaded: LuaTable, modules: readonly BuiltInModule[]): Native {
  return (nameArgument) => {
    const name = checkString(nameArgument, 1);
    if (loaded.get(name) === undefined) {
      const module = modules.find((candidate) => candidate.name === name);
      if (module === undefined) throw luaError(`module '${name}' not found: this sandbox does not have it`);
      loaded.set(name, module.load(runtime) ?? true);
    }
    return loaded.get(name);
  };
}

/** Gives a world what `allowed.ts` names and the application's modules, and nothing else. */
export function openSandbox(runtime: Runtime, modules: readonly BuiltInModule[] = []): void {
  const { vm } = runtime;
  const globals = (vm.globals = pick(openBase(runtime), GLOBALS));
  const whole: Record<keyof typeof LIBRARIES, LuaTable> = {
    bit: openBit(),
    coroutine: createCoroutineTable(runtime),
    math: openMath(),
    os: functionTable(timeFunctions(process.env)),
    string: openString(vm),
    table: functionTable({ unpack }, functionTable(tableExtensions, openTable())),
  };
  const loaded = LuaTable.fromRecord({ _G: globals, ngx: ngxTableOf(runtime, ngxEntries) });
  for (const [name, members] of Object.entries(LIBRARIES)) {
    loaded.set(name, pick(whole[name as keyof typeof LIBRARIES], members));
  }
  loaded.forEach((library, name) => globals.set(name, library));
  for (const name in tableExtensions) loaded.set(`table.${name}`, (loaded.get("table") as LuaTable).get(name));
  for (const { name } of modules) loaded.set(name, undefined);
  vm.typeMetatables.string = LuaTable.fromRecord({ __index: globals.get("string") });
  vm.registry.set("_LOADED", loaded);
  functionTable({ require: requireFunction(runtime, loaded, [...modules, ...builtInModules]) }, globals);
}
