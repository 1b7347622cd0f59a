// The operators' general cases. Each may run a metamethod, so each may suspend, and only its first result counts.
import { instructionError, operandError } from "../debug/errors.js";
import type { Bytes } from "../values/bytes.js";
import { LuaFunction } from "../values/function.js";
import { formatNumber, toBytes, toNumber } from "../values/number.js";
import { LuaTable } from "../values/table.js";
import { Cdata, NULL, Userdata } from "../values/userdata.js";
import { addressOf, firstResult, isTruthy, type LuaValue, type Results, typeName } from "../values/value.js";
import { admitString, chargeFor } from "./allocation.js";
import { call, callable } from "./call.js";
import { metamethod } from "./metatables.js";
import { state, SUSPEND } from "./state.js";
import { andThen } from "./suspend.js";

export function modulo(a: number, b: number): number {
  if ((a | 0) === a && (b | 0) === b && a >= 0 && b > 0) return (a | 0) % (b | 0);
  return a - Math.floor(a / b) * b;
}

export function power(a: number, b: number): number {
  // C's pow, unlike JavaScript's, gives 1 for these.
  if (a === 1 || (a === -1 && Math.abs(b) === Infinity)) return 1;
  // V8's pow is off by one digit for some powers of ten, which programs use for rounding.
  return a === 10 && Number.isInteger(b) && Math.abs(b) < 400 ? Number(`1e${b}`) : a ** b;
}

const ARITHMETIC = {
  __add: (a: number, b: number) => a + b,
  __sub: (a: number, b: number) => a - b,
  __mul: (a: number, b: number) => a * b,
  __div: (a: number, b: number) => a / b,
  __mod: modulo,
  __pow: power,
  __unm: (a: number) => -a,
};

export type ArithmeticEvent = keyof typeof ARITHMETIC;

export function arithmetic(event: ArithmeticEvent, a: LuaValue, b: LuaValue): Results {
  const x = toNumber(a);
  const y = toNumber(b);
  if (x !== undefined && y !== undefined) return ARITHMETIC[event](x, y);
  const handler = metamethod(a, event) ?? metamethod(b, event);
  if (handler !== undefined) return callable(handler).run(a, b);
  throw x === undefined ? operandError("perform arithmetic on", a, 0) : operandError("perform arithmetic on", b, 1);
}

export function length(value: LuaValue): Results {
  if (typeof value === "string") return value.length;
  const handler = metamethod(value, "__len");
  if (handler !== undefined) return callable(handler).run(value, value);
  if (value instanceof LuaTable) return value.length;
  throw operandError("get length of", value, 0);
}

/** For compiled code, which has joined the strings and numbers in `operands` into the long string `text`. */
export function admitConcatenation(text: Bytes, operands: readonly LuaValue[]): void {
  let longest = 0;
  for (const operand of operands) if (typeof operand === "string" && operand.length > longest) longest = operand.length;
  admitString(text, longest);
}

/** Joins from the right, as `..` associates. It consumes `operands`. */
export function concatenate(operands: LuaValue[]): Results {
  let right = operands.pop();
  while (operands.length > 0) {
    const left = operands.pop();
    const head = toBytes(left);
    const tail = toBytes(right);
    if (head !== undefined && tail !== undefined) {
      right = admitString(head + tail, Math.max(head.length, tail.length));
      continue;
    }
    const handler = metamethod(left, "__concat") ?? metamethod(right, "__concat");
    if (handler === undefined) {
      const position = operands.length;
      throw operandError("concatenate", head === undefined ? left : right, position + (head === undefined ? 0 : 1));
    }
    const results = callable(handler).run(left, right);
    if (results === SUSPEND) return andThen(results, (late) => concatenate([...operands, firstResult(late)]));
    right = firstResult(results);
  }
  return right;
}

/** Lua 5.1 uses a comparison metamethod only when both operands have the same one. */
function sharedHandler(a: LuaValue, b: LuaValue, event: Bytes): LuaValue {
  const handler = metamethod(a, event);
  return handler === metamethod(b, event) ? handler : undefined;
}

function equalityHandler(a: LuaValue, b: LuaValue): LuaValue {
  if (typeof a !== "object" && typeof b !== "object") return undefined;
  // A cdata may equal a value of any type, as a NULL pointer does nil.
  if (a instanceof Cdata || b instanceof Cdata) return metamethod(a instanceof Cdata ? a : b, "__eq");
  const comparable = a instanceof LuaTable ? b instanceof LuaTable : a instanceof Userdata && b instanceof Userdata;
  return comparable ? sharedHandler(a, b, "__eq") : undefined;
}

export function equals(a: LuaValue, b: LuaValue): Results {
  if (a === b) return true;
  const handler = equalityHandler(a, b);
  return handler !== undefined && callable(handler).run(a, b);
}

export function lessThan(a: LuaValue, b: LuaValue): Results {
  if (isOrdered(a, b)) return a! < b!;
  const handler = orderHandler(a, b, "__lt");
  if (handler === undefined) throw comparisonError(a, b);
  return callable(handler).run(a, b);
}

export function lessOrEqual(a: LuaValue, b: LuaValue): Results {
  if (isOrdered(a, b)) return a! <= b!;
  const handler = orderHandler(a, b, "__le");
  if (handler !== undefined) return callable(handler).run(a, b);
  const reverse = orderHandler(b, a, "__lt");
  if (reverse === undefined) throw comparisonError(a, b);
  return andThen(callable(reverse).run(b, a), (results) => !isTruthy(firstResult(results)));
}

function isOrdered(a: LuaValue, b: LuaValue): boolean {
  if (typeof a === "number") return typeof b === "number";
  if (typeof a !== "string" || typeof b !== "string") return false;
  chargeFor(a.length < b.length ? a : b);
  return true;
}

/** OpenResty builds LuaJIT with Lua 5.2's rule for order: either operand's metamethod will do. */
const orderHandler = (a: LuaValue, b: LuaValue, event: Bytes): LuaValue => metamethod(a, event) ?? metamethod(b, event);

function comparisonError(a: LuaValue, b: LuaValue) {
  const [left, right] = [typeName(a), typeName(b)];
  return instructionError(`attempt to compare ${left === right ? `two ${left} values` : `${left} with ${right}`}`);
}

/** `tostring` without `__tostring`. */
export function rawToString(value: LuaValue): Bytes {
  if (typeof value === "string") return value;
  if (typeof value === "number") return formatNumber(value);
  if (typeof value !== "object") return value === undefined ? "nil" : String(value);
  if (value === NULL) return "userdata: NULL";
  const place = value instanceof LuaFunction && !value.prototype ? (state.vm?.builtIns.indexOf(value) ?? -1) : -1;
  return `${value.type}: ${place < 0 ? addressOf(value) : `builtin#${place + 1}`}`;
}

/** `tostring` for a native that cannot suspend. A `__tostring` may return anything. */
export function toStringValue(value: LuaValue): LuaValue {
  const handler = metamethod(value, "__tostring");
  return handler === undefined ? rawToString(value) : firstResult(call(handler, value));
}
