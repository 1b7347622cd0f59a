import type { BuiltInModule } from "../../../runtime/modules/declare.js";
import type { Declaration } from "../../../runtime/ngx/declare.js";
import { LuaFunction, type LuaTable, type Vm } from "../../../runtime/vm/index.js";
import { comment, fieldDefinition, functionDefinition, required, typeOf } from "./annotations.js";
import { signatureOf } from "./syntax.js";

const nameOf = ({ path }: Declaration): string => /\w+$/.exec(path)![0];

/** What the loaded module holds beyond its declarations, such as `_VERSION`. */
function undeclaredFields(library: LuaTable, entries: readonly Declaration[]): string[] {
  const declared = new Set(entries.map(nameOf));
  const fields: string[] = [];
  library.forEach((value, key) => {
    if (typeof key === "string" && !declared.has(key)) fields.push(`---@field ${key} ${typeOf(value)}`);
  });
  // As a Redis client does, it makes a method for any name.
  if (library.metatable?.get("__index") instanceof LuaFunction) fields.push("---@field [string] fun(...): ...");
  return fields;
}

/** The definitions of a module that has declarations, or is written in TypeScript. Its class has its name. */
export function moduleDefinitions(vm: Vm, { name, summary, entries = [], unsupported }: BuiltInModule): string[] {
  if (unsupported !== undefined)
    return [`${comment(`Not supported: ${unsupported}`)}\n---@deprecated\nlocal M = {}`, "return M"];
  const library = required(vm, name);

  // A module that holds its objects' methods is their class too. Other objects have one of their own.
  const classes = new Map<string, string>();
  for (const entry of entries) {
    const signature = signatureOf(entry.syntax);
    if (!signature?.isMethod) continue;
    classes.set(signature.owner, library.get(nameOf(entry)) === undefined ? `${name}.${signature.owner}` : name);
  }
  const objects = [...classes].filter(([, type]) => type !== name);

  function definition(entry: Declaration): string {
    const signature = signatureOf(entry.syntax);
    if (!signature) return fieldDefinition(entry, `M.${nameOf(entry)}`, library.get(nameOf(entry)));
    const isOfObject = signature.isMethod && classes.get(signature.owner) !== name;
    const results = new Map([...classes, ["instance", name]]);
    return functionDefinition(entry, signature, isOfObject ? signature.owner : "M", results);
  }

  return [
    [comment(summary), `---@class ${name}`, ...undeclaredFields(library, entries), "local M = {}"].join("\n"),
    ...objects.map(([object, type]) => `---@class ${type}\nlocal ${object} = {}`),
    ...entries.map(definition),
    "return M",
  ];
}
