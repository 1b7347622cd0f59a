import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { packedSource } from "../packages.js";
import { loadChunk, loadLuaFile } from "../stdlib/index.js";
import { call, encodeUtf8, firstResult, type LuaValue, type Vm } from "../vm/index.js";
import type { BuiltInModule } from "./declare.js";

/** The nearest one above this code, which runs from the sources in tests and from dist/ otherwise. */
export function findLuaLib(): string {
  const start = dirname(fileURLToPath(import.meta.url));
  for (let folder = start; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, "lua-lib"))) return join(folder, "lua-lib");
  }
  throw new Error(`fengari-resty's lua-lib folder is missing: it is in no folder above ${start}`);
}

/** Runs a file of lua-lib/, which gets `args` as `...`, and gives its result. */
export function runLuaLibFile(vm: Vm, file: string, ...args: LuaValue[]): LuaValue {
  const source = packedSource(`lua-lib/${file}`);
  const chunk =
    source === undefined
      ? loadLuaFile(vm, encodeUtf8(join(findLuaLib(), file)))
      : loadChunk(vm, encodeUtf8(source), `@lua-lib/${file}`);
  return firstResult(call(chunk, ...args));
}

/** A module of lua-lib/ that gets the result of another file there, which `require` does not find, as its `...`. */
export const twoPartModule = (name: string, summary: string, part: string): BuiltInModule => ({
  name,
  summary,
  load: ({ vm }) => runLuaLibFile(vm, `${name.replaceAll(".", "/")}.lua`, runLuaLibFile(vm, part)),
});

/** A module whose source is in lua-lib/, under its own name unless `file` is given. */
export const luaLibModule = (
  name: string,
  summary: string,
  file = `${name.replaceAll(".", "/")}.lua`,
): BuiltInModule => ({
  name,
  summary,
  load: ({ vm }) => runLuaLibFile(vm, file, name),
});
