// Constant expressions, which have 32 bits as in LuaJIT.
import type { Bytes } from "../../../vm/index.js";
import { type Constant, type CType, Kind, MAX_SIZE, UNKNOWN } from "../types/ctype.js";
import { CONST_CHAR, INT32, UINT32 } from "../types/primitives.js";
import { readTypeName } from "./declarators.js";
import type { Lexer } from "./lexer.js";
import { startsType } from "./specifiers.js";

const LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"];

const precedenceOf = (operator: Bytes): number => LEVELS.findIndex((level) => level.split(" ").includes(operator));

/**
 * The type that an operation works in. Unlike C, LuaJIT lets a `static const` other than a `char` pass its own type
 * on, calculates in it without a sign, and reads the final result with one.
 */
function commonType(...operands: Constant[]): CType {
  const types = operands.map(({ type }) => type);
  return types.find((type) => type.isConst && type !== CONST_CHAR) ?? (types.includes(UINT32) ? UINT32 : INT32);
}

/** Only `sizeof` and member access have a use for an operand that is no integer. */
const opaque = (type: CType): Constant => ({ value: 0, type });

export const integer = (value: number | boolean, type = INT32): Constant => ({
  value: type === UINT32 ? Number(value) >>> 0 : Number(value) | 0,
  type,
});

/** The value as an integer of that type holds it. */
export function narrowed(value: number, type: CType): Constant {
  const spare = 32 - 8 * Math.min(Math.max(type.size, 1), 4);
  return { value: type.isUnsigned ? (value << spare) >>> spare : (value << spare) >> spare, type };
}

function applyBinary(lexer: Lexer, operator: Bytes, left: Constant, right: Constant): Constant {
  const type = operator === "<<" || operator === ">>" ? commonType(left) : commonType(left, right);
  // It also compares any `static const` without a sign.
  const unsigned = type !== INT32 || (/^[<>]=?$/.test(operator) && (left.type.isConst || right.type.isConst));
  const [a, b] = [left, right].map(({ value }) => (unsigned ? value >>> 0 : value | 0));
  if (b === 0 && (operator === "/" || operator === "%")) throw lexer.plainError("invalid value");
  const results: Record<string, number | boolean> = {
    ...{ "||": a !== 0 || b !== 0, "&&": a !== 0 && b !== 0, "|": a | b, "^": a ^ b, "&": a & b },
    ...{ "==": a === b, "!=": a !== b, "<": a < b, ">": a > b, "<=": a <= b, ">=": a >= b },
    ...{ "<<": a << b, ">>": unsigned ? a >>> b : a >> b },
    ...{ "+": a + b, "-": a - b, "*": Math.imul(a, b), "/": a / b, "%": a % b },
  };
  const result = results[operator];
  return integer(result, typeof result === "number" ? type : INT32);
}

function readNumber(lexer: Lexer): Constant {
  const match = /^(?:(0x[\da-f]+|0b[01]+|-?[1-9]\d*)|(0[0-7]*))(u?l{0,2}|l{1,2}u)$/i.exec(lexer.token.text);
  const value = match ? Number(match[1] ?? `0o${match[2]}`) : Infinity;
  if (value > 0xffffffff) throw lexer.error("malformed number");
  lexer.next();
  return integer(value, value > MAX_SIZE || /u/i.test(match![3]) ? UINT32 : INT32);
}

function readPrimary(lexer: Lexer): Constant {
  const { kind, text } = lexer.token;
  if (kind === "number") return readNumber(lexer);
  if (kind === "character" && text.length === 1) return integer((lexer.next().text.charCodeAt(0) << 24) >> 24);
  if (kind === "string") return opaque(CONST_CHAR.array(readString(lexer).length + 1));
  const declaration = kind === "name" ? lexer.scope.names.get(text) : undefined;
  if (declaration === undefined || declaration.kind === "typedef") throw lexer.error("unexpected symbol");
  lexer.next();
  return declaration.kind === "constant" ? declaration : opaque(declaration.type);
}

/** Joins the string literals that come next. */
export function readString(lexer: Lexer): Bytes {
  let text = "";
  while (lexer.sees("string")) text += lexer.next().text;
  return text;
}

function elementOf(lexer: Lexer, { referent }: CType): Constant {
  if (referent.kind !== Kind.Pointer && referent.kind !== Kind.Array) throw lexer.plainError("invalid C type");
  return opaque(referent.element);
}

function readPostfixes(lexer: Lexer, operand: Constant): Constant {
  for (;;) {
    if (lexer.accept("[")) {
      readList(lexer, "]");
      operand = elementOf(lexer, operand.type);
    } else if (lexer.at(".") || lexer.at("->")) {
      const { tag } = (lexer.next().text === "." ? operand : elementOf(lexer, operand.type)).type.referent;
      const name = lexer.expectName();
      const member = tag?.constants.get(name) ?? tag?.members.get(name);
      if (member === undefined) throw lexer.plainError(`no member named '${name}'`);
      operand = "value" in member ? member : opaque(member.type);
    } else return operand;
  }
}

/** Expressions with commas between them, and the bracket that ends them. */
function readList(lexer: Lexer, close: Bytes): Constant {
  let last: Constant;
  do last = readConditional(lexer);
  while (lexer.accept(","));
  lexer.expect(close);
  return last;
}

function readOperandType(lexer: Lexer): CType {
  if (!lexer.accept("(")) return readUnary(lexer).type;
  if (!startsType(lexer)) return readList(lexer, ")").type;
  const type = readTypeName(lexer);
  lexer.expect(")");
  return type;
}

function readParenthesized(lexer: Lexer): Constant {
  if (!startsType(lexer)) return readPostfixes(lexer, readList(lexer, ")"));
  const type = readTypeName(lexer);
  lexer.expect(")");
  return narrowed(readUnary(lexer).value, type);
}

const readUnary = (lexer: Lexer): Constant =>
  lexer.nested(() => {
    if (lexer.accept("(")) return readParenthesized(lexer);
    if (lexer.accept("+")) return readUnary(lexer);
    if (lexer.accept("!")) return integer(readUnary(lexer).value === 0);
    if (lexer.accept("*")) return elementOf(lexer, readUnary(lexer).type);
    if (lexer.accept("&")) return opaque(readUnary(lexer).type.pointer);
    if (lexer.accept("__alignof__")) return integer(readOperandType(lexer).alignment, UINT32);
    if (lexer.accept("sizeof")) {
      const { size } = readOperandType(lexer);
      if (size === UNKNOWN) throw invalidSize(lexer);
      return integer(size, UINT32);
    }
    if (!lexer.at("-") && !lexer.at("~")) return readPostfixes(lexer, readPrimary(lexer));
    const isMinus = lexer.next().text === "-";
    const operand = readUnary(lexer);
    return integer(isMinus ? -operand.value : ~operand.value, commonType(operand));
  });

function readBinary(lexer: Lexer, lowest: number): Constant {
  let left = readUnary(lexer);
  for (let level; lexer.sees("symbol") && (level = precedenceOf(lexer.token.text)) >= lowest;) {
    left = applyBinary(lexer, lexer.next().text, left, readBinary(lexer, level + 1));
  }
  return left;
}

function readConditional(lexer: Lexer): Constant {
  const condition = readBinary(lexer, 0);
  if (!lexer.accept("?")) return condition;
  const [yes, no] = lexer.nested(() => [readList(lexer, ":"), readConditional(lexer)]);
  return integer((condition.value === 0 ? no : yes).value, commonType(yes, no));
}

export function readInteger(lexer: Lexer): Constant {
  const { value, type } = readConditional(lexer);
  if (type.kind !== Kind.Integer && type.kind !== Kind.Enum) throw lexer.plainError("invalid value");
  return integer(value, type === UINT32 ? UINT32 : INT32);
}

export const invalidSize = (lexer: Lexer) => lexer.plainError("size of C type is unknown or too large");

export function readSize(lexer: Lexer): number {
  const { value } = readInteger(lexer);
  if (value < 0 || value > MAX_SIZE) throw invalidSize(lexer);
  return value;
}
