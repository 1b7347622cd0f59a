// Qualifiers, and what GCC's and MSVC's extensions say of a declaration.
import type { Bytes } from "../../../vm/index.js";
import { CONST, type CType, Kind, VOLATILE } from "../types/ctype.js";
import { DOUBLE, FLOAT, integerType } from "../types/primitives.js";
import { invalidSize, readSize, readString } from "./expressions.js";
import type { Lexer } from "./lexer.js";

export interface Attributes {
  alignment?: number;
  isPacked?: boolean;
  /** From `mode`: the size of the number, or of a vector's elements. */
  numberSize?: number;
  vectorSize?: number;
  /** From `asm`: the name under which a library exports it. */
  symbol?: Bytes;
  /** From `__ptr32`, for the pointer before it. */
  isShortPointer?: boolean;
}

const LARGEST_ALIGNMENT = 16;
const MODE_SIZES: Readonly<Record<string, number>> = { Q: 1, H: 2, S: 4, D: 8, T: 16, O: 32 };
const WITHOUT_EFFECT = ["restrict", "__extension__", "__cdecl", "__ptr64"];

const bare = (name: Bytes): Bytes => name.replace(/^__(.+)__$/, "$1");

/** The next number, rounded down to a power of two, and its closing parenthesis. */
export function readPowerOfTwo(lexer: Lexer): number {
  const size = readSize(lexer);
  lexer.expect(")");
  return 2 ** (31 - Math.clz32(size || 1));
}

function readMode(lexer: Lexer, attributes: Attributes): void {
  const mode = /^(?:V(\d\d?))?([QHSDTO])[IF]/.exec(bare(lexer.expectName()));
  lexer.expect(")");
  if (mode === null) return;
  attributes.numberSize = MODE_SIZES[mode[2]];
  if (mode[1]) attributes.vectorSize = Number(mode[1]) * attributes.numberSize;
}

/** The attributes up to a closing parenthesis. Those that change no layout are passed over. */
function readAttributeList(lexer: Lexer, attributes: Attributes): void {
  while (lexer.sees("name") || lexer.sees("keyword")) {
    const name = bare(lexer.next().text);
    if (name === "packed") attributes.isPacked = true;
    if (!lexer.accept("(")) {
      if (name === "aligned") attributes.alignment = LARGEST_ALIGNMENT;
    } else if (name === "aligned" || name === "align") attributes.alignment = readPowerOfTwo(lexer);
    else if (name === "vector_size") attributes.vectorSize = readPowerOfTwo(lexer);
    else if (name === "mode") readMode(lexer, attributes);
    else {
      lexer.skipTo("(", ")");
      lexer.next();
    }
    lexer.accept(",");
  }
  lexer.expect(")");
}

/** Notes the attributes that come next, and gives the qualifiers among them. */
export function readAttributes(lexer: Lexer, attributes: Attributes): number {
  for (let qualifiers = 0; ;) {
    if (!lexer.sees("keyword")) return qualifiers;
    if (lexer.accept("const")) qualifiers |= CONST;
    else if (lexer.accept("volatile")) qualifiers |= VOLATILE;
    else if (lexer.accept("__ptr32")) attributes.isShortPointer = true;
    else if (lexer.accept("asm")) {
      lexer.expect("(");
      attributes.symbol = readString(lexer);
      lexer.expect(")");
    } else if (lexer.at("__attribute__") || lexer.at("__declspec")) {
      const isDoubled = lexer.next().text === "__attribute__";
      lexer.expect("(");
      if (isDoubled) lexer.expect("(");
      readAttributeList(lexer, attributes);
      if (isDoubled) lexer.expect(")");
    } else if (!WITHOUT_EFFECT.some((keyword) => lexer.accept(keyword))) return qualifiers;
  }
}

/** A number type, with the size that `mode` gives it, and as the vector that it or `vector_size` asks for. */
export function resized(lexer: Lexer, type: CType, { numberSize, vectorSize }: Attributes): CType {
  if (type.kind !== Kind.Integer && type.kind !== Kind.Float) return type;
  const { qualifiers } = type;
  if (numberSize !== undefined) {
    if (type.kind === Kind.Integer) type = integerType(numberSize, type.isUnsigned);
    else if (numberSize === 4 || numberSize === 8) type = numberSize === 4 ? FLOAT : DOUBLE;
  }
  type = type.qualified(qualifiers);
  if (vectorSize === undefined || vectorSize < type.size) return type;
  if (vectorSize % type.size !== 0) throw invalidSize(lexer);
  return type.vector(vectorSize / type.size);
}
