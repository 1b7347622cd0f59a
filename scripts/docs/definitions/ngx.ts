import { CATALOGUE } from "../../../runtime/ngx/declarations.js";
import type { Declaration } from "../../../runtime/ngx/declare.js";
import { LuaTable, type LuaValue, type Vm } from "../../../runtime/vm/index.js";
import type { Module } from "../../../server/core/module.js";
import { MODULES } from "../../../server/modules/index.js";
import { fieldDefinition, functionDefinition, withoutLinks } from "./annotations.js";
import { signatureOf } from "./syntax.js";
import { CLASSES, FIELD_TYPES } from "./types.js";

/** `ngx.req` of `ngx.req.get_method`, and `tcpsock` of `tcpsock:send`. */
const ownerOf = ({ path }: Declaration): string => path.replace(/[.:]\w+$/, "");

const valueAt = ({ globals }: Vm, path: string): LuaValue =>
  path.split(".").reduce<LuaValue>((table, key) => (table instanceof LuaTable ? table.get(key) : undefined), globals);

function variablesClass(): string {
  const fields = MODULES.flatMap(({ variables = {} }: Module) => Object.entries(variables))
    .filter(([name, { hiddenFromLua, unsupported }]) => /^\w+$/.test(name) && !hiddenFromLua && !unsupported)
    .map(([name, { summary, changeable }]) => `${name} ${changeable ? "any" : "string"} # ${withoutLinks(summary)}`);
  return ["---@class ngx.Variables", ...[...fields, "[string|integer] any"].map((field) => `---@field ${field}`)].join(
    "\n",
  );
}

/** The definitions of `ngx` and `ndk`, and of the objects that they make. */
export function ngxDefinitions(vm: Vm): string[] {
  // LuaLS has `print` already.
  const declarations = CATALOGUE.filter(({ path }) => /[.:]/.test(path));
  const objects = declarations.filter(({ path }) => path.includes(":")).map(ownerOf);
  const classes = new Map(objects.map((name) => [name, `ngx.${name}`]));
  const tables = [...new Set(declarations.map(ownerOf))].sort();

  function definition(declaration: Declaration): string {
    const { path, syntax } = declaration;
    const signature = path in FIELD_TYPES ? undefined : signatureOf(syntax);
    if (signature) return functionDefinition(declaration, signature, ownerOf(declaration), classes);
    return fieldDefinition(declaration, path, valueAt(vm, path));
  }

  return [
    CLASSES,
    variablesClass(),
    // Only a class has its misspelt fields reported. The name `ngx.req` is that of the module's class.
    ...tables.map((name) =>
      classes.has(name) ? `---@class ngx.${name}\nlocal ${name} = {}` : `---@class _G.${name}\n${name} = {}`,
    ),
    ...declarations.map(definition),
  ];
}
