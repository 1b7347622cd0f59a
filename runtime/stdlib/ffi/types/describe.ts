import type { Bytes } from "../../../vm/index.js";
import { CONST, type CType, Kind, UNKNOWN, VARIABLE, VOLATILE } from "./ctype.js";
import { CHAR } from "./primitives.js";

const qualifiersOf = ({ qualifiers }: CType): Bytes[] => [
  ...(qualifiers & CONST ? ["const"] : []),
  ...(qualifiers & VOLATILE ? ["volatile"] : []),
];

function integerName({ size, isUnsigned }: CType): Bytes {
  if (size > 4) return `${isUnsigned ? "u" : ""}int${8 * size}_t`;
  if (size === 1 && CHAR.isUnsigned) return isUnsigned ? "char" : "signed char";
  return (isUnsigned ? "unsigned " : "") + (size === 1 ? "char" : size === 2 ? "short" : "int");
}

function baseName(type: CType): Bytes {
  const { kind, size, tag } = type;
  if (tag) return `${tag.keyword} ${tag.name ?? type.plain.id}`;
  if (kind === Kind.Integer) return integerName(type);
  if (kind === Kind.Float) return size === 4 ? "float" : size === 8 ? "double" : "long double";
  if (kind === Kind.Complex) return size === 8 ? "complex float" : "complex";
  return kind === Kind.Bool ? "bool" : "void";
}

const joined = (...words: Bytes[]): Bytes => words.filter((word) => word !== "").join(" ");

/** The type as C spells it, and as LuaJIT's messages do: without a function's parameters. */
export function describe(type: CType): Bytes {
  let declarator = "";
  for (; ; type = type.element) {
    const { kind, length } = type;
    const enclosed = /^[*&]/.test(declarator) ? `(${declarator})` : declarator;
    if (kind === Kind.Pointer) declarator = `*${joined(...qualifiersOf(type), declarator)}`;
    else if (kind === Kind.Reference) declarator = `&${declarator}`;
    else if (kind === Kind.Function) declarator = `${enclosed}()`;
    else if (kind === Kind.Array) {
      declarator = `${enclosed}[${length === VARIABLE ? "?" : length === UNKNOWN ? "" : type.element.size && length}]`;
    } else if (kind === Kind.Vector) declarator = joined(`__attribute__((vector_size(${type.size})))`, declarator);
    else return joined(...(kind === Kind.Complex ? [] : qualifiersOf(type)), baseName(type), declarator);
  }
}
