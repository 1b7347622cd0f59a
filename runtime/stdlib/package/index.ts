import {
  type Bytes,
  call,
  checkString,
  firstResult,
  functionTable,
  isTruthy,
  luaError,
  LuaFunction,
  LuaTable,
  type Native,
  optString,
  toBytes,
  Userdata,
  type Vm,
} from "../../vm/index.js";
import { getField, setField } from "../fields.js";
import type { LibraryOptions } from "../options.js";
import { DEFAULT_CPATH, defaultPath } from "./installation.js";
import { moduleFunctions } from "./module.js";
import { initialPath, searchPath } from "./search-path.js";
import { NO_C_MODULES, searchers } from "./searchers.js";

function findLoader(library: LuaTable, name: Bytes): LuaFunction {
  const loaders = getField(library, "loaders");
  if (!(loaders instanceof LuaTable)) throw luaError("'package.loaders' must be a table");
  let misses = "";
  for (let position = 1; loaders.get(position) !== undefined; position++) {
    const answer = firstResult(call(loaders.get(position), name));
    if (answer instanceof LuaFunction) return answer;
    misses += toBytes(answer) ?? "";
  }
  throw luaError(`module '${name}' not found:${misses}`);
}

function requireFunction(library: LuaTable, loaded: LuaTable): Native {
  /** Stands in `package.loaded` while a module loads, and stays if it fails. */
  const loading = new Userdata(undefined);
  return (nameArgument) => {
    const name = checkString(nameArgument, 1);
    const known = getField(loaded, name);
    if (known === loading) throw luaError(`loop or previous error loading module '${name}'`);
    if (isTruthy(known)) return known;
    const loader = findLoader(library, name);
    setField(loaded, name, loading);
    const result = firstResult(call(loader, name)) ?? getField(loaded, name);
    const module = result === loading ? true : result;
    setField(loaded, name, module);
    return module;
  };
}

const packageFunctions: Record<string, Native> = {
  searchpath(name, path, separator, directorySeparator) {
    const { file, misses } = searchPath(
      checkString(name, 1),
      checkString(path, 2),
      optString(separator, 3, "."),
      optString(directorySeparator, 4, "/"),
    );
    return file ?? [undefined, misses];
  },

  loadlib: (file) => [undefined, `${checkString(file, 1)}: ${NO_C_MODULES}`, "absent"],
};

export function openPackage(vm: Vm, loaded: LuaTable, preload: LuaTable, options: LibraryOptions): LuaTable {
  const { LUA_PATH, LUA_CPATH } = process.env;
  const library = LuaTable.fromRecord({
    loaded,
    preload,
    path: initialPath(options.path, LUA_PATH, defaultPath(options.prefix)),
    cpath: initialPath(options.cpath, LUA_CPATH, DEFAULT_CPATH),
    config: "/\n;\n?\n!\n-\n",
  });
  const loaders = searchers(vm, library, options);
  library.set("loaders", loaders);
  library.set("searchers", loaders);
  const { module, seeall } = moduleFunctions(vm, loaded);
  functionTable({ module, require: requireFunction(library, loaded) }, vm.globals);
  return functionTable({ ...packageFunctions, seeall }, library);
}
