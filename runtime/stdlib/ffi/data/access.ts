// Reading and writing a C value in memory.
import { type LuaValue, operationError } from "../../../vm/index.js";
import type { Block, Place } from "../memory/block.js";
import { advance, type Int, readInt64, writeInt64 } from "../memory/int64.js";
import { type CType, type Field, Kind } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import { BOOL, INT32, UINT32 } from "../types/primitives.js";
import { CNumber, CObject } from "./cdata.js";
import { toNumber, toPointer } from "./convert.js";
import { assignAggregate } from "./initialize.js";
import type { World } from "./world.js";

export function loadNumber(world: World, type: CType, block: Block | undefined, offset: Int): Int {
  const { size, isUnsigned } = type;
  if (size > 8) throw operationError(`cannot convert '${describe(type)}' to 'double'`);
  if (block === undefined) return loadNumber(world, type, world.memory.fetch(offset, size), 0);
  const at = block.locate(offset, size);
  const { view } = block.slab;
  if (type.kind === Kind.Float) return size === 8 ? view.getFloat64(at, true) : view.getFloat32(at, true);
  if (size === 1) return isUnsigned ? view.getUint8(at) : view.getInt8(at);
  if (size === 4) return isUnsigned ? view.getUint32(at, true) : view.getInt32(at, true);
  if (size === 2) return isUnsigned ? view.getUint16(at, true) : view.getInt16(at, true);
  return readInt64(view, at, isUnsigned);
}

export function storeNumber(world: World, type: CType, block: Block | undefined, offset: Int, value: Int): void {
  const { size } = type;
  if (block === undefined) {
    storeNumber(world, type, world.memory.scratch, 0, value);
    return world.memory.flush(offset, size);
  }
  const at = block.locateForWriting(offset, size);
  const { view } = block.slab;
  if (type.kind === Kind.Float) {
    if (size === 8) view.setFloat64(at, value as number, true);
    else view.setFloat32(at, value as number, true);
  } else if (size === 1) view.setInt8(at, value as number);
  else if (size === 4) view.setInt32(at, value as number, true);
  else if (size === 2) view.setInt16(at, value as number, true);
  else writeInt64(view, at, value);
}

/** What Lua gets for a C number: a plain value where that loses nothing. */
export function numberToLua(world: World, type: CType, value: Int): LuaValue {
  const { kind } = type;
  if (kind === Kind.Float || (kind === Kind.Integer && type.size < 8)) return value as number;
  return kind === Kind.Bool ? value !== 0 : new CNumber(world, type.plain, value);
}

function loadPlace({ memory }: World, { size }: CType, block: Block | undefined, offset: Int): Place {
  return block ? memory.loadPointer(block, offset, size) : memory.loadPointer(memory.fetch(offset, size), 0, size);
}

export function load(world: World, type: CType, block: Block | undefined, offset: Int): LuaValue {
  if (type.isNumber) return numberToLua(world, type, loadNumber(world, type, block, offset));
  if (type.isAggregate) return new CObject(world, type.reference, block, offset);
  if (type.kind === Kind.Pointer || type.kind === Kind.Reference) {
    const target = loadPlace(world, type, block, offset);
    if (type.kind === Kind.Reference) return load(world, type.element, target.block, target.offset);
    return new CObject(world, type, target.block, target.offset);
  }
  const copy = new CObject(world, type.plain, world.memory.allocate(type.size), 0);
  world.memory.copy(copy, { block, offset }, type.size);
  return copy;
}

/** Initializes: it does not ask whether the place is constant, and it binds a reference. */
export function store(world: World, type: CType, block: Block | undefined, offset: Int, value: LuaValue): void {
  if (type.isNumber) storeNumber(world, type, block, offset, toNumber(world, type, value));
  else if (type.kind === Kind.Pointer || type.kind === Kind.Reference) {
    world.memory.storePointer(block, offset, type.size, toPointer(world, type, value));
  } else assignAggregate(world, type, { block, offset }, value);
}

export const constantError = () => operationError("attempt to write to constant location");

export function assign(world: World, type: CType, block: Block | undefined, offset: Int, value: LuaValue): void {
  if (type.kind === Kind.Reference) {
    const target = loadPlace(world, type, block, offset);
    return assign(world, type.element, target.block, target.offset, value);
  }
  if (type.hasConstPart) throw constantError();
  store(world, type, block, offset, value);
}

/** A reference to a number or a pointer stands for that value. Any other value stays as it is. */
export function withoutReference(value: LuaValue): LuaValue {
  if (!(value instanceof CObject) || value.ctype.kind !== Kind.Reference) return value;
  const { data: world, block, offset } = value;
  const { element } = value.ctype;
  if (element.isNumber) return new CNumber(world, element.plain, loadNumber(world, element, block, offset));
  return element.kind === Kind.Pointer ? load(world, element, block, offset) : value;
}

/** The bytes that a bit field touches, since a packed struct may end inside the integer that holds it. */
function bitBytes({ bits, type, offset }: Field, base: Int): Int[] {
  const { position, width } = bits!;
  if (position + width > 8 * type.size) throw operationError("NYI: packed bit fields");
  const count = ((position + width - 1) >> 3) - (position >> 3) + 1;
  return Array.from({ length: count }, (_, index) => advance(base, offset + (position >> 3) + index, 1));
}

const readBytes = (world: World, block: Block | undefined, offsets: readonly Int[]): number =>
  offsets.reduceRight<number>((word, offset) => (word << 8) | (loadNumber(world, BOOL, block, offset) as number), 0);

export function loadBits(world: World, field: Field, { block, offset }: Place): LuaValue {
  const { position, width } = field.bits!;
  const topmost = readBytes(world, block, bitBytes(field, offset)) << (32 - width - (position & 7));
  return numberToLua(world, field.type, field.type.isUnsigned ? topmost >>> (32 - width) : topmost >> (32 - width));
}

export function storeBits(world: World, field: Field, { block, offset }: Place, value: LuaValue): void {
  const { position, width } = field.bits!;
  const bits = toNumber(world, field.type.kind === Kind.Bool ? BOOL : field.type.isUnsigned ? UINT32 : INT32, value);
  const offsets = bitBytes(field, offset);
  const mask = (2 ** width - 1) << (position & 7);
  const word = (readBytes(world, block, offsets) & ~mask) | (((bits as number) << (position & 7)) & mask);
  offsets.forEach((at, index) => storeNumber(world, BOOL, block, at, word >> (8 * index)));
}
