import {
  attempt,
  type Bytes,
  checkString,
  LuaError,
  luaError,
  LuaTable,
  type Native,
  nativeFunction,
  NONE,
  rawToString,
  toBytes,
  type Vm,
} from "../../vm/index.js";
import { loadLuaFile } from "../base/chunk.js";
import { threadEnvironment } from "../base/environment.js";
import { getField } from "../fields.js";
import type { LibraryOptions } from "../options.js";
import { searchModule, searchPath } from "./search-path.js";

export const NO_C_MODULES = "C modules are not supported: use a plain-Lua or a JavaScript module instead";

const loadError = (name: Bytes, file: Bytes, problem: Bytes): LuaError =>
  luaError(`error loading module '${name}' from file '${file}':\n\t${problem}`);

/** `package.loaders`: preloaded modules, Lua files and built-in modules, then the two that look for C. */
export function searchers(vm: Vm, library: LuaTable, { findBuiltIn }: LibraryOptions): LuaTable {
  function pathIn(field: "path" | "cpath"): Bytes {
    const path = toBytes(getField(library, field));
    if (path === undefined) throw luaError(`'package.${field}' must be a string`);
    return path;
  }

  function refuseC(name: Bytes, libraryName: Bytes): Bytes {
    const { file, misses } = searchPath(libraryName, pathIn("cpath"));
    if (file === undefined) return misses;
    if (name === libraryName) throw loadError(name, file, NO_C_MODULES);
    return `\n\tno module '${name}' in file '${file}' (${NO_C_MODULES})`;
  }

  const preloaded: Native = (nameArgument) => {
    const name = checkString(nameArgument, 1);
    const preload = getField(library, "preload");
    if (!(preload instanceof LuaTable)) throw luaError("'package.preload' must be a table");
    return getField(preload, name) ?? `\n\tno field package.preload['${name}']`;
  };

  const luaFile: Native = (nameArgument) => {
    const name = checkString(nameArgument, 1);
    const { file, misses, builtIn } = searchModule(name, pathIn("path"), findBuiltIn ?? (() => undefined));
    if (builtIn !== undefined || file === undefined) return builtIn ?? misses;
    const chunk = attempt(() => loadLuaFile(vm, file));
    if (chunk instanceof LuaError) throw loadError(name, file, rawToString(chunk.value));
    chunk.env = threadEnvironment(vm);
    return chunk;
  };

  const cLibrary: Native = (nameArgument) => {
    const name = checkString(nameArgument, 1);
    return refuseC(name, name);
  };

  const cRootLibrary: Native = (nameArgument) => {
    const name = checkString(nameArgument, 1);
    return name.includes(".") ? refuseC(name, name.slice(0, name.indexOf("."))) : NONE;
  };

  return LuaTable.fromList([preloaded, luaFile, cLibrary, cRootLibrary].map(nativeFunction));
}
