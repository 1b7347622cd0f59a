// Declarations and values as LuaLS reads them: comments, and a statement for them to describe.
import type { Declaration } from "../../../runtime/ngx/declare.js";
import { firstResult, LightUserdata, LuaFunction, LuaTable, typeName } from "../../../runtime/vm/index.js";
import type { LuaValue, Vm } from "../../../runtime/vm/index.js";
import { code } from "../markdown.js";
import type { Signature } from "./syntax.js";
import { FIELD_TYPES, parameterType, resultType } from "./types.js";

const MAX_LISTED_FIELDS = 20;

/** One file of definitions. */
export interface Definition {
  readonly file: string;
  /** The name that `require` finds it by, if it does. */
  readonly module?: string;
  readonly blocks: readonly string[];
}

export const fileOf = (module: string): string => `${module.replaceAll(".", "/")}.lua`;

export const required = (vm: Vm, module: string): LuaTable =>
  firstResult(vm.call(vm.globals.get("require"), module)) as LuaTable;

/** A link to a page of the manual would lead nowhere from an editor. */
export const withoutLinks = (text: string): string => text.replace(/\[([^\]]+)\]\([^)]+\)/g, "$1");

export const comment = (text: string): string => withoutLinks(text).replace(/^/gm, "---");

function description({ summary, phases, unsupported }: Declaration): string {
  if (unsupported !== undefined) return `${comment(`Not supported: ${unsupported}`)}\n---@deprecated`;
  return comment(phases ? `${summary}\n\nPhases: ${phases.map(code).join(", ")}` : summary);
}

/** `table` is the variable that the function is put into. */
export function functionDefinition(
  declaration: Declaration,
  signature: Signature,
  table: string,
  classes: ReadonlyMap<string, string>,
): string {
  const { isMethod, name, parameters, results } = signature;
  return [
    description(declaration),
    ...parameters.map(
      (one) => `---@param ${one.name}${one.isOptional ? "?" : ""} ${parameterType(signature, one.name)}`,
    ),
    ...results.map((result, position) => `---@return ${resultType(signature, position, classes)} ${result}`),
    `function ${table}${isMethod ? ":" : "."}${name}(${parameters.map((one) => one.name).join(", ")}) end`,
  ].join("\n");
}

export function typeOf(value: LuaValue): string {
  if (value instanceof LuaFunction) return "fun(...): ...";
  if (value instanceof LightUserdata) return "lightuserdata";
  if (!(value instanceof LuaTable)) return typeName(value) === "userdata" ? "any" : typeName(value);
  const fields: string[] = [];
  value.forEach((_, key) => typeof key === "string" && /^[a-z]\w*$/i.test(key) && fields.push(`${key}: any`));
  // A table of constants, such as `aes.hash`. A larger one is data.
  return fields.length > 0 && fields.length <= MAX_LISTED_FIELDS ? `{ ${fields.join(", ")} }` : "table";
}

/** `target` is the field as Lua writes it, and `value` what it holds in a new world. */
export function fieldDefinition(declaration: Declaration, target: string, value: LuaValue): string {
  if (declaration.unsupported !== undefined) return `${description(declaration)}\nfunction ${target}(...) end`;
  if (typeof value === "number") return `${description(declaration)}\n${target} = ${value}`;
  return `${description(declaration)}\n---@type ${FIELD_TYPES[declaration.path] ?? typeOf(value)}\n${target} = nil`;
}
