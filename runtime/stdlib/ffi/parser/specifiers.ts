// The words before a declaration's names: `static const unsigned long`.
import type { Bytes } from "../../../vm/index.js";
import type { CType } from "../types/ctype.js";
import { BOOL, CHAR, COMPLEX, COMPLEX_FLOAT, DOUBLE, FLOAT, integerType } from "../types/primitives.js";
import { LONG_DOUBLE, LONG_SIZE, VOID, WIDE_BOOL } from "../types/primitives.js";
import { type Attributes, readAttributes } from "./attributes.js";
import type { Lexer } from "./lexer.js";
import { readTagged } from "./tags.js";

export interface Specifiers {
  readonly type: CType;
  readonly storage: Bytes | undefined;
  readonly attributes: Attributes;
}

const BASES = ["void", "char", "int", "float", "double", "__int8", "__int16", "__int32", "__int64"];
const MODIFIERS = ["bool", "short", "long", "signed", "unsigned", "complex"];
const STORAGE_CLASSES = ["typedef", "extern", "static", "auto", "register"];
const TAG_KEYWORDS = ["struct", "union", "enum"];

export const startsType = (lexer: Lexer): boolean =>
  lexer.sees("keyword") ? !lexer.at("sizeof") && !lexer.at("__alignof__") : lexer.typeName !== undefined;

function builtInType(words: readonly Bytes[]): CType {
  const has = (word: Bytes) => words.includes(word);
  if (has("void")) return VOID;
  if (has("complex")) return has("float") ? COMPLEX_FLOAT : COMPLEX;
  if (has("float")) return FLOAT;
  if (has("double")) return has("long") ? LONG_DOUBLE : DOUBLE;
  if (has("bool")) return has("int") ? WIDE_BOOL : BOOL;
  if (has("char")) return has("signed") || has("unsigned") ? integerType(1, has("unsigned")) : CHAR;
  const bits = words.find((word) => word.startsWith("__int"))?.slice("__int".length);
  const longs = words.filter((word) => word === "long").length;
  const size = bits ? Number(bits) / 8 : has("short") ? 2 : [4, LONG_SIZE, 8][Math.min(longs, 2)];
  return integerType(size, has("unsigned"));
}

/** `allowed` is the storage classes that this place may have. */
export function readSpecifiers(lexer: Lexer, allowed: readonly Bytes[] = []): Specifiers {
  const attributes: Attributes = {};
  const words: Bytes[] = [];
  let named: CType | undefined;
  let storage: Bytes | undefined;
  let qualifiers = 0;
  for (;;) {
    qualifiers |= readAttributes(lexer, attributes);
    const word = lexer.sees("keyword") ? lexer.token.text : "";
    const hasType = named !== undefined || words.length > 0;
    if (STORAGE_CLASSES.includes(word)) {
      if (!allowed.includes(word)) throw lexer.error("bad storage class");
      storage = lexer.next().text;
    } else if (BASES.includes(word) || MODIFIERS.includes(word)) {
      const isSecondBase = BASES.includes(word) && words.some((earlier) => BASES.includes(earlier));
      if (named !== undefined || isSecondBase) throw lexer.error("invalid C type");
      words.push(lexer.next().text);
    } else if (!hasType && TAG_KEYWORDS.includes(word)) named = readTagged(lexer, attributes);
    else if (!hasType && (named = lexer.typeName)) lexer.next();
    else if (!lexer.accept("inline")) {
      if (!hasType) throw lexer.error("declaration specifier expected");
      return { type: (named ?? builtInType(words)).qualified(qualifiers), storage, attributes };
    }
  }
}
