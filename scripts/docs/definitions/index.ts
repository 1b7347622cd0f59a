import { BUILT_IN_MODULES } from "../../../runtime/built-in-modules.js";
import { createRuntime } from "../../../runtime/create-runtime.js";
import { findLuaLib } from "../../../runtime/modules/lua-lib.js";
import { encodeUtf8 } from "../../../runtime/vm/index.js";
import { type Definition, fileOf } from "./annotations.js";
import { BUSTED_MODULES, bustedDefinitions } from "./busted.js";
import { luaLibDefinitions } from "./lua-lib.js";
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

const ofModule = (module: string, blocks: string[]): Definition => ({ file: fileOf(module), module, blocks });

function productDefinitions(): Definition[] {
  // With no path, `require` finds none of the copies that this machine may have installed.
  const runtime = createRuntime({ path: "", cpath: "" });
  const annotated = luaLibDefinitions(runtime.vm);
  const others = BUILT_IN_MODULES.filter(({ name }) => !annotated.some(({ module }) => module === name));
  const definitions = [
    { file: "ngx.lua", blocks: ngxDefinitions(runtime.vm) },
    ...annotated,
    ...others.map((module) => ofModule(module.name, moduleDefinitions(runtime.vm, module))),
    ...Object.entries(TABLE_EXTENSIONS).map(([name, [type, summary]]) =>
      ofModule(`table.${name}`, [`---${summary}\n---@type ${type}\ntable.${name} = nil`, `return table.${name}`]),
    ),
  ];
  runtime.close();
  return definitions;
}

function frameworkDefinitions(): Definition[] {
  const runtime = createRuntime({ path: encodeUtf8(`${findLuaLib()}/?.lua;${findLuaLib()}/?/init.lua`) });
  const blocks = bustedDefinitions(runtime.vm);
  runtime.close();
  const modules = BUSTED_MODULES.map((module) => ofModule(module, [`---@type ${module}\nlocal M`, "return M"]));
  return [{ file: "busted.lua", blocks }, ...modules];
}

/** The definition files for LuaLS, by their paths, from the declarations that the runtime itself is built from. */
export function luaDefinitions(): Map<string, string> {
  return new Map(
    [...productDefinitions(), ...frameworkDefinitions()].map(({ file, module = "_", blocks }) => [
      file,
      // A copy inside a project would be checked as its code is.
      `---@meta ${module}\n---@diagnostic disable\n\n${blocks.join("\n\n")}\n`,
    ]),
  );
}
