// Making cdata, and filling aggregates from lists, tables, strings and one another.
import { argumentError, checkAny, LuaTable, type LuaValue, operationError, tick } from "../../../vm/index.js";
import type { Place } from "../memory/block.js";
import { advance } from "../memory/int64.js";
import { mayPointTo } from "../types/compatibility.js";
import { type CType, type Field, Kind, UNKNOWN } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import { INT32 } from "../types/primitives.js";
import { loadNumber, store, storeBits, storeNumber } from "./access.js";
import { CNumber, CObject, type CValue } from "./cdata.js";
import { asNumber, conversionError, fromFloat, toNumber, toPointer } from "./convert.js";
import type { World } from "./world.js";

const tooMany = (type: CType) => operationError(`too many initializers for '${describe(type)}'`);

const after = ({ block, offset }: Place, bytes: number): Place => ({ block, offset: advance(offset, bytes, 1) });

/** A single value is repeated if `repeats`; otherwise the elements without a value are zero. */
function fillArray(
  world: World,
  type: CType,
  place: Place,
  size: number,
  values: readonly LuaValue[],
  repeats: boolean,
): void {
  const { element } = type;
  const given = values.length * element.size;
  values.forEach((value, index) => {
    tick();
    if ((index + 1) * element.size > size) throw tooMany(type);
    store(world, element, place.block, advance(place.offset, index, element.size), value);
  });
  if (values.length !== 1 || !repeats) return world.memory.fill(after(place, given), 0, size - given);
  for (let done = given; done < size; done *= 2)
    world.memory.copy(after(place, done), place, Math.min(done, size - done));
}

/** Offers each field to `valueOf`, which answers with a list of one value, or with none to pass it over. */
function fillRecord(
  world: World,
  type: CType,
  place: Place,
  size: number,
  valueOf: (field: Field) => LuaValue[],
): boolean {
  let hasFilled = false;
  for (const field of type.tag!.fields) {
    const inner = after(place, field.offset);
    if (field.name === "") hasFilled = fillRecord(world, field.type, inner, field.type.size, valueOf) || hasFilled;
    else {
      for (const value of valueOf(field)) {
        if (field.bits) storeBits(world, field, place, value);
        else if (field.type.size === UNKNOWN) assignAggregate(world, field.type, inner, value, size - field.offset);
        else store(world, field.type, inner.block, inner.offset, value);
        hasFilled = true;
      }
    }
    if (hasFilled && type.tag!.keyword === "union") break;
  }
  return hasFilled;
}

/** The items from index 0, or else from 1, up to the first nil. */
function itemsOf(table: LuaTable): LuaValue[] {
  const items: LuaValue[] = [];
  for (let index = table.get(0) === undefined ? 1 : 0; table.get(index) !== undefined;) items.push(table.get(index++));
  return items;
}

function fillFromTable(world: World, type: CType, place: Place, size: number, table: LuaTable): void {
  const items = itemsOf(table);
  if (type.kind !== Kind.Record) return fillArray(world, type, place, size, items, type.size !== UNKNOWN);
  const byName = ({ name }: Field) => (table.get(name) === undefined ? [] : [table.get(name)]);
  world.memory.fill(place, 0, size);
  fillRecord(world, type, place, size, items.length > 0 ? () => items.splice(0, 1) : byName);
}

function mayCopy(type: CType, source: CType): boolean {
  if (type.kind !== source.kind || type.size !== source.size || type.size === UNKNOWN || type.isVariable) return false;
  if (type.kind === Kind.Array) return mayPointTo(type.element, source.element);
  return type.tag === source.tag;
}

/** Gives a struct, array, complex number or vector the one value that stands for all of it. */
export function assignAggregate(world: World, type: CType, place: Place, value: LuaValue, size = type.size): void {
  const source = value instanceof CObject ? value.ctype.referent : undefined;
  if (value instanceof LuaTable && type.kind >= Kind.Complex) return fillFromTable(world, type, place, size, value);
  if (source !== undefined && mayCopy(type, source)) return world.memory.copy(place, value as CObject, size);
  if (typeof value === "string" && type.hasBytes) {
    return world.memory.writeString(place, value, Math.min(size, value.length + 1));
  }
  const { element } = type;
  const isBool = typeof value === "boolean" || (value instanceof CNumber && value.ctype.kind === Kind.Bool);
  const takesNumber = (type.kind === Kind.Complex || type.kind === Kind.Vector) && !isBool;
  const first = takesNumber ? asNumber(world, element, value) : undefined;
  if (first === undefined) throw conversionError(value, type);
  let rest = type.kind === Kind.Vector ? first : 0;
  if (type.kind === Kind.Complex && source?.kind === Kind.Complex) {
    const { block, offset } = after(value as CObject, source.element.size);
    rest = fromFloat(loadNumber(world, source.element, block, offset) as number, element);
  }
  for (let index = 0; index < type.length; index++) {
    storeNumber(world, element, place.block, advance(place.offset, index, element.size), index === 0 ? first : rest);
  }
}

/** Whether a lone initializer stands for the whole object, and not for its first part. */
function isWhole(type: CType, value: LuaValue): boolean {
  if (!type.isAggregate || value instanceof LuaTable) return true;
  if (typeof value === "string") return type.kind === Kind.Array;
  return value instanceof CObject && value.ctype.referent.plain === type.plain;
}

function initialize(world: World, type: CType, place: Place, size: number, values: readonly LuaValue[]): void {
  if (values.length === 1 && isWhole(type, values[0])) return assignAggregate(world, type, place, values[0], size);
  if (type.kind !== Kind.Record) {
    if (values.length * type.element.size > size) throw tooMany(type);
    return fillArray(world, type, place, size, values, true);
  }
  const unused = [...values];
  fillRecord(world, type, place, size, () => unused.splice(0, 1));
  if (unused.length > 0) throw tooMany(type);
}

export const checkLength = (world: World, value: LuaValue, position: number): number =>
  toNumber(world, INT32, checkAny(value, position), position) as number;

/** `ffi.new`, with the arguments behind the type. */
export function create(world: World, type: CType, values: readonly LuaValue[]): CValue {
  let { size } = type;
  if (type.isVariable) {
    size = type.sizeWith(checkLength(world, values[0], 2));
    values = values.slice(1);
  }
  if (size === UNKNOWN) throw argumentError(1, "size of C type is unknown or too large");
  if (type.kind < Kind.Complex) {
    if (values.length > 1) throw tooMany(type);
    if (type.isNumber) return new CNumber(world, type, values.length > 0 ? toNumber(world, type, values[0]) : 0);
    const { block, offset } = toPointer(world, type, values[0]);
    return new CObject(world, type, block, offset);
  }
  const object = new CObject(world, type, world.memory.allocate(size, type.alignment), 0);
  if (values.length > 0) initialize(world, type, object, size, values);
  const finalizer = type.kind === Kind.Record ? world.metamethod(type, "__gc") : undefined;
  if (finalizer !== undefined) world.finalizers.set(object, finalizer);
  return object;
}
