// A module of lua-lib/ that has no declarations is described by its own source, with its own annotations.
import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { BUILT_IN_MODULES } from "../../../runtime/built-in-modules.js";
import { findLuaLib } from "../../../runtime/modules/lua-lib.js";
import { decodeUtf8, LuaFunction, type LuaValue, type Vm } from "../../../runtime/vm/index.js";
import { luaFilesUnder } from "../../cli/lua-files.js";
import { type Definition, fileOf, required, typeOf } from "./annotations.js";

/** Only `run-lua test` has these, and busted.ts describes them. */
const TEST_FRAMEWORK = /^(busted|luassert)\/|^say\.lua$/;

const LAST_STATEMENT = /^return (\w+)$(?!\n)/m;

/** Whether LuaLS sees where a module gets the field. It does not see one that a loop makes. */
function isVisible(key: string, value: LuaValue, source: string): boolean {
  const bytecode = value instanceof LuaFunction ? value.prototype?.bytecode : undefined;
  const line =
    bytecode && readFileSync(decodeUtf8(bytecode.source.slice(1)), "utf8").split("\n")[bytecode.firstLine - 1];
  if (line && new RegExp(`^function \\w+[.:]${key}\\(`).test(line)) return true;
  return new RegExp(`^\\w+\\.${key} = |^local \\w+ = \\{.* ${key} = `, "m").test(source);
}

function withAllFields(vm: Vm, module: string, source: string): string {
  const table = LAST_STATEMENT.exec(source)?.[1];
  if (table === undefined) return source;
  const fields: string[] = [];
  required(vm, module).forEach((value, key) => {
    if (typeof key !== "string" || !/^\w+$/.test(key) || isVisible(key, value, source)) return;
    fields.push(`---@type ${typeOf(value)}\n${table}.${key} = nil\n\n`);
  });
  return source.replace(LAST_STATEMENT, (statement) => fields.join("") + statement);
}

export function luaLibDefinitions(vm: Vm): Definition[] {
  const folder = findLuaLib();
  const files = luaFilesUnder(folder).map((path) => relative(folder, path).replaceAll("\\", "/"));
  const moduleIn = (file: string) => BUILT_IN_MODULES.find(({ name }) => fileOf(name) === file);
  return files.flatMap((file) => {
    const module = moduleIn(file);
    // A part stands in the folder that has its module's name.
    if (TEST_FRAMEWORK.test(file) || (module ?? moduleIn(`${dirname(file)}.lua`))?.entries) return [];
    const source = readFileSync(join(folder, file), "utf8").trimEnd();
    return { file, module: module?.name, blocks: [module ? withAllFields(vm, module.name, source) : source] };
  });
}
