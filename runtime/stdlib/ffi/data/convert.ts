// From a Lua value to a C number or pointer, by LuaJIT's rules. A cast allows more than an assignment does.
import { type Bytes, type LuaError, LuaFunction, type LuaValue } from "../../../vm/index.js";
import { NULL, operationError, typeName, Userdata } from "../../../vm/index.js";
import { NOWHERE, type Place } from "../memory/block.js";
import { type Int, truncate, wrap } from "../memory/int64.js";
import { mayPointTo } from "../types/compatibility.js";
import { type CType, Kind } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import { CONST_CHAR, DOUBLE, INT64, integerType } from "../types/primitives.js";
import { loadNumber, withoutReference } from "./access.js";
import { CNumber, CObject, CValue, isCtype } from "./cdata.js";
import type { World } from "./world.js";

/** A userdata or cdata from outside ffi, or its `data`, that stands for a `void *`. */
export interface Addressable {
  placeIn(world: World): Place;
}

const isAddressable = (data: unknown): data is Addressable =>
  typeof (data as Partial<Addressable> | null | undefined)?.placeIn === "function";

/** LuaJIT's messages call an enum by the integer type behind it. */
const describeType = (type: CType): Bytes => describe(type.kind === Kind.Enum ? integerType(4, type.isUnsigned) : type);

/** What an error message calls a value's type. */
export function describeValue(value: LuaValue): Bytes {
  if (!(value instanceof CValue)) return typeName(value);
  return isCtype(value) ? "ctype" : describeType(value.ctype.referent.plain);
}

/** `position` is that of the argument, if the value is one. */
export function conversionError(value: LuaValue, type: CType, position = 0): LuaError {
  const source = typeof value === "boolean" ? "bool" : value === NULL ? "nil" : describeValue(value);
  const target = (value instanceof CValue ? describeType : describe)(type.kind === Kind.Record ? type.plain : type);
  return operationError(`cannot convert '${source}' to '${target}'`, position);
}

export function fromFloat(number: number, { kind, size, isUnsigned }: CType): Int {
  if (kind === Kind.Float) return size === 4 ? Math.fround(number) : number;
  return kind === Kind.Bool ? Number(number !== 0) : truncate(number, size, isUnsigned);
}

function fromInteger(value: Int, type: CType): Int {
  const { kind } = type;
  return kind === Kind.Float || kind === Kind.Bool
    ? fromFloat(Number(value), type)
    : wrap(value, type.size, type.isUnsigned);
}

export const fromCNumber = ({ value, ctype }: CNumber, type: CType): Int =>
  ctype.kind === Kind.Float ? fromFloat(value as number, type) : fromInteger(value, type);

/** The value as a number of that type, or nothing if it cannot be one. */
export function asNumber(world: World, type: CType, value: LuaValue, isCast = false): Int | undefined {
  if (type.size > 8 || type.size < 0) return undefined;
  if (typeof value === "number") return fromFloat(value, type);
  if (typeof value === "boolean") return Number(value);
  if (typeof value === "string" && type.kind === Kind.Enum) {
    const constant = type.tag!.constants.get(value);
    return constant && fromInteger(constant.value, type);
  }
  value = withoutReference(value);
  if (value instanceof CNumber) return fromCNumber(value, type);
  const source = value instanceof CObject ? value.ctype.referent : undefined;
  if (source?.kind === Kind.Complex && type.kind !== Kind.Bool) {
    const { block, offset } = value as CObject;
    return fromFloat(loadNumber(world, source.element, block, offset) as number, type);
  }
  if (!isCast || type.kind === Kind.Float || source?.kind === Kind.Record) return undefined;
  const place = asPointer(world, CONST_CHAR.pointer, value, true);
  return place && fromInteger(world.memory.addressOf(place.block, place.offset), type);
}

/** What a cdata points to when it is used as a pointer. */
function pointee({ ctype: { referent } }: CObject): CType | undefined {
  if (referent.kind === Kind.Pointer || referent.kind === Kind.Array) return referent.element;
  return referent.kind === Kind.Record || referent.kind === Kind.Function ? referent.plain : undefined;
}

const bare = (address: Int): Place => ({ block: undefined, offset: address });

/** Where the value leads as a pointer or reference of that type, or nowhere if it cannot be one. */
export function asPointer(world: World, type: CType, value: LuaValue, isCast = false): Place | undefined {
  const target = type.element;
  if (typeof value === "string") {
    return isCast || mayPointTo(target, CONST_CHAR) ? { block: world.memory.strings.of(value), offset: 0 } : undefined;
  }
  if (value === undefined || value === NULL) return NOWHERE;
  value = withoutReference(value);
  if (value instanceof CObject) {
    const source = pointee(value);
    return source !== undefined && (isCast || mayPointTo(target, source)) ? value : undefined;
  }
  const isInteger = value instanceof CNumber && (value.ctype.kind === Kind.Integer || value.ctype.kind === Kind.Enum);
  if (isInteger && isCast) return bare(fromCNumber(value as CNumber, INT64));
  if (typeof value === "number" && isCast) return bare(fromFloat(value, INT64));
  if (value instanceof LuaFunction && target.kind === Kind.Function) return bare(world.callbacks.create(target, value));
  return value instanceof Userdata ? [value, value.data].find(isAddressable)?.placeIn(world) : undefined;
}

export function toNumber(world: World, type: CType, value: LuaValue, position = 0): Int {
  const number = asNumber(world, type, value);
  if (number === undefined) throw conversionError(value, type, position);
  return number;
}

export function toPointer(world: World, type: CType, value: LuaValue, position = 0): Place {
  const place = asPointer(world, type, value);
  if (place === undefined) throw conversionError(value, type, position);
  return place;
}

/** For `tonumber`. */
export const cdataToNumber = (value: LuaValue): number | undefined =>
  value instanceof CValue ? (asNumber(value.data, DOUBLE, value) as number | undefined) : undefined;
