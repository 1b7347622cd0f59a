// Arithmetic and comparison: of 64-bit integers, of pointers, and then by the metatype.
import { type Bytes, callable, type LuaValue, operationError, type Results } from "../../../vm/index.js";
import { NOWHERE, type Place } from "../memory/block.js";
import { advance, type Int, wrap64 } from "../memory/int64.js";
import { areAlike } from "../types/compatibility.js";
import { type CType, Kind, UNKNOWN } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import { INT64, UINT64, VOID } from "../types/primitives.js";
import { loadNumber, withoutReference } from "./access.js";
import { CNumber, CObject, CValue } from "./cdata.js";
import { describeValue, fromCNumber, fromFloat } from "./convert.js";
import { create } from "./initialize.js";
import { type ArithmeticEvent, calculate } from "./integer-arithmetic.js";
import type { World } from "./world.js";

export type OperatorEvent = ArithmeticEvent | "__eq" | "__lt" | "__le";

const isComparison = (event: OperatorEvent) => event === "__eq" || event === "__lt" || event === "__le";

const compare = (event: OperatorEvent, a: Int, b: Int): boolean =>
  event === "__eq" ? a === b : event === "__lt" ? a < b : a <= b;

export const isUint64 = (value: LuaValue): boolean =>
  value instanceof CNumber && value.ctype.size === 8 && value.ctype.isUnsigned;

const isEnum = (value: LuaValue): value is CNumber => value instanceof CNumber && value.ctype.kind === Kind.Enum;

/** The operand as an integer of that type. Beside an enum, a string names one of its constants. */
function integerOperand(value: LuaValue, other: LuaValue, type: CType): Int | undefined {
  if (typeof value === "number") return fromFloat(value, type);
  if (value instanceof CNumber) return fromCNumber(value, type);
  return typeof value === "string" && isEnum(other) ? other.ctype.tag!.constants.get(value)?.value : undefined;
}

function onIntegers(world: World, event: OperatorEvent, left: LuaValue, right: LuaValue): LuaValue {
  const type = isUint64(left) || isUint64(right) ? UINT64 : INT64;
  const a = integerOperand(left, right, type);
  const b = integerOperand(right, left, type);
  if (a === undefined || b === undefined) return undefined;
  return isComparison(event) ? compare(event, a, b) : new CNumber(world, type, calculate(event, a, b, type === UINT64));
}

/** What the operand points to, if it counts as a pointer. Nil is a NULL one. */
function pointee(value: LuaValue): CType | undefined {
  if (!(value instanceof CObject)) return value === undefined ? VOID : undefined;
  const type = value.ctype.referent;
  if (type.kind === Kind.Function) return type;
  return type.kind === Kind.Pointer || type.kind === Kind.Array ? type.element : undefined;
}

/** Two places as integers that compare as their addresses do. It takes no address where it need not. */
function comparable({ memory }: World, a: Place, b: Place): [Int, Int] {
  if (a.block !== undefined && a.block === b.block) return [a.offset, b.offset];
  return [wrap64(memory.addressOf(a.block, a.offset), true), wrap64(memory.addressOf(b.block, b.offset), true)];
}

const isNull = ({ block, offset }: Place): boolean => block === undefined && offset === 0;

function isSamePlace(world: World, a: Place, b: Place): boolean {
  if (a.block === b.block) return a.offset === b.offset;
  return !isNull(a) && !isNull(b) && compare("__eq", ...comparable(world, a, b));
}

const placeOf = (value: LuaValue): Place => (value as CObject | undefined) ?? NOWHERE;

function onPointers(world: World, event: OperatorEvent, left: LuaValue, right: LuaValue): LuaValue {
  const leftElement = pointee(left);
  const rightElement = pointee(right);
  if (leftElement !== undefined && rightElement !== undefined) {
    if (event === "__eq") return isSamePlace(world, placeOf(left), placeOf(right));
    if (!areAlike(leftElement, rightElement)) return undefined;
    const [a, b] = comparable(world, placeOf(left), placeOf(right));
    if (isComparison(event)) return compare(event, a, b);
    if (event !== "__sub" || leftElement.size <= 0) return undefined;
    return Number(calculate("__div", calculate("__sub", a, b, false), leftElement.size, false));
  }
  const element = leftElement ?? rightElement;
  const moves = event === "__add" || (event === "__sub" && leftElement !== undefined);
  const count = integerOperand(leftElement ? right : left, undefined, INT64);
  if (element === undefined || element.size === UNKNOWN || !moves || count === undefined) return undefined;
  const { block, offset } = placeOf(leftElement ? left : right);
  return new CObject(
    world,
    element.pointer,
    block,
    advance(offset, count, event === "__add" ? element.size : -element.size),
  );
}

/** LuaJIT's compiler folds the sign of `-2i` into the literal, and has no other arithmetic on complex numbers. */
function negatedImaginary(world: World, value: LuaValue): LuaValue {
  if (!(value instanceof CObject) || value.ctype.kind !== Kind.Complex) return undefined;
  const { element } = value.ctype;
  const [real, imaginary] = [0, element.size].map((offset) => loadNumber(world, element, value.block, offset));
  return real === 0 ? create(world, value.ctype, [0, -(imaginary as number)]) : undefined;
}

/** The metamethod of the first operand whose metatype has one. */
export function operatorHandler(world: World, event: Bytes, a: LuaValue, b: LuaValue): LuaValue {
  const of = (value: LuaValue) => (value instanceof CValue ? world.metamethod(value.ctype, event) : undefined);
  return of(a) ?? of(b);
}

/** What is left of equality: a struct equals what has its address, and a pointer the string that it was cast from. */
function leadsTo(world: World, cdata: LuaValue, other: LuaValue): boolean {
  if (!(cdata instanceof CObject)) return false;
  if (other === undefined || other instanceof CObject) return isSamePlace(world, cdata, placeOf(other));
  const { block, offset } = cdata;
  return block?.isString === true && offset === 0 && world.memory.readString(cdata, block.size - 1) === other;
}

function operandsError(event: OperatorEvent, a: LuaValue, b: LuaValue) {
  const enumeration = [a, b].find(isEnum);
  if (enumeration && (typeof a === "string" || typeof b === "string")) {
    return operationError(`cannot convert 'string' to '${describe(enumeration.ctype.plain)}'`);
  }
  const [left, right] = [describeValue(a), describeValue(b)];
  if (isComparison(event)) return operationError(`attempt to compare '${left}' with '${right}'`);
  return operationError(`attempt to perform arithmetic on '${left}' and '${right}'`);
}

export function operate(world: World, event: OperatorEvent, a: LuaValue, b: LuaValue): Results {
  const left = withoutReference(a);
  const right = withoutReference(b);
  const result =
    left instanceof CObject || right instanceof CObject
      ? onPointers(world, event, left, right)
      : onIntegers(world, event, left, right);
  if (result !== undefined) return result;
  const handler = operatorHandler(world, event, a, b);
  if (handler !== undefined) return callable(handler).run(a, b);
  if (event === "__eq") return leadsTo(world, left, right) || leadsTo(world, right, left);
  const negated = event === "__unm" ? negatedImaginary(world, left) : undefined;
  if (negated === undefined) throw operandsError(event, left, right);
  return negated;
}
