import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { BUILT_IN_MODULES } from "../../../runtime/built-in-modules.js";
import { createRuntime } from "../../../runtime/create-runtime.js";
import { findLuaLib } from "../../../runtime/modules/lua-lib.js";
import { encodeUtf8 } from "../../../runtime/vm/index.js";
import { luaFilesUnder } from "../../cli/lua-files.js";
import { BUSTED_MODULES, bustedDefinitions } from "./busted.js";
import { moduleDefinitions } from "./modules.js";
import { ngxDefinitions } from "./ngx.js";

/** OpenResty's additions to `table`. */
const TABLE_EXTENSIONS = {
  new: ["fun(array_size: integer, hash_size: integer): table", "An empty table with room for that many entries."],
  clear: ["fun(t: table)", "Removes every entry."],
  clone: ["fun(t: table): table", "A shallow copy."],
  nkeys: ["fun(t: table): integer", "The number of entries."],
  isempty: ["fun(t: table): boolean", "Whether it has no entry."],
  isarray: ["fun(t: table): boolean", "Whether all its keys are integers."],
};

/** `module` is the name that `require` finds it by, or `_` for none. */
const metaFile = (module: string, blocks: readonly string[]): string =>
  `---@meta ${module}\n\n${blocks.join("\n\n")}\n`;

const fileOf = (module: string): string => `${module.replaceAll(".", "/")}.lua`;

/** The modules of lua-lib/ that have no declarations are described by their own annotations. */
function annotatedFiles(luaLib: string): [string, string][] {
  const declared = BUILT_IN_MODULES.filter(({ entries }) => entries).map(({ name }) => name.replaceAll(".", "/"));
  const isLeftOut = (file: string) =>
    [...declared, "busted", "luassert"].some((name) => file === `${name}.lua` || dirname(file) === name) &&
    !BUILT_IN_MODULES.some(({ name, entries }) => !entries && fileOf(name) === file);
  return luaFilesUnder(luaLib)
    .map((path) => relative(luaLib, path).replaceAll("\\", "/"))
    .filter((file) => !isLeftOut(file))
    .map((file) => {
      const module = BUILT_IN_MODULES.find(({ name }) => fileOf(name) === file)?.name ?? "_";
      return [file, metaFile(module, [readFileSync(join(luaLib, file), "utf8").trimEnd()])];
    });
}

/** The definition files for LuaLS, by their paths, from the declarations that the runtime itself is built from. */
export function luaDefinitions(): Map<string, string> {
  const luaLib = findLuaLib();
  const files = new Map(annotatedFiles(luaLib));
  const add = (module: string, blocks: string[]) => files.set(fileOf(module), metaFile(module, blocks));

  const product = createRuntime({ path: "", cpath: "" });
  files.set("ngx.lua", metaFile("_", ngxDefinitions(product.vm)));
  for (const module of BUILT_IN_MODULES) {
    if (!files.has(fileOf(module.name))) add(module.name, moduleDefinitions(product.vm, module));
  }
  product.close();

  for (const [name, [type, summary]] of Object.entries(TABLE_EXTENSIONS)) {
    add(`table.${name}`, [`---${summary}\n---@type ${type}\ntable.${name} = nil`, `return table.${name}`]);
  }

  const framework = createRuntime({ path: encodeUtf8(`${luaLib}/?.lua;${luaLib}/?/init.lua`) });
  files.set("busted.lua", metaFile("_", bustedDefinitions(framework.vm)));
  framework.close();
  for (const module of BUSTED_MODULES) add(module, [`---@type ${module}\nlocal M`, "return M"]);
  return files;
}
