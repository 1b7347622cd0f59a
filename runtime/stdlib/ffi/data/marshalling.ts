// Values on their way to and from koffi: for a call's arguments and result, and a callback's.
import { LuaFunction, LuaTable, type LuaValue } from "../../../vm/index.js";
import type { Block, Place } from "../memory/block.js";
import { type Int, wrap64 } from "../memory/int64.js";
import type { RawValue } from "../native/koffi.js";
import { isPassedAsStruct, koffiTypeOf } from "../native/passing.js";
import { CONST, type CType, Kind, VOLATILE } from "../types/ctype.js";
import { DOUBLE, INT32, VOID, VOID_POINTER } from "../types/primitives.js";
import { numberToLua, withoutReference } from "./access.js";
import { CNumber, CObject } from "./cdata.js";
import { conversionError, toNumber, toPointer } from "./convert.js";
import { assignAggregate } from "./initialize.js";
import type { World } from "./world.js";

const ANY_POINTER = VOID.qualified(CONST | VOLATILE).pointer;

/** The block's bytes with the spare ones behind them, which a struct's stand-in may cover. */
const bytesOf = ({ slab, start }: Block): Buffer => slab.bytes.subarray(start);

/** `blocks` collects the memory that the value points into, which must live until C has done with it. */
export function toRaw(world: World, type: CType, value: LuaValue, position: number, blocks: Block[]): RawValue {
  if (type.isNumber) return toNumber(world, type, value, position);
  if (!isPassedAsStruct(type)) {
    const { block, offset } = toPointer(world, type, value, position);
    if (block !== undefined) blocks.push(block);
    return world.memory.addressOf(block, offset);
  }
  const native = world.native("pass a struct");
  const block = world.memory.allocate(type.size);
  assignAggregate(world, type, { block, offset: 0 }, value);
  blocks.push(block);
  return native.koffi.decode(bytesOf(block), koffiTypeOf(native, type)) as RawValue;
}

/** A pointer that C gives back often leads into one of the blocks that it was given. */
function placeAmong(blocks: readonly Block[], address: Int): Place {
  const block = blocks.find((candidate) => candidate.offsetOf(address) >= 0);
  return { block, offset: block ? block.offsetOf(address) : address };
}

export function fromRaw(world: World, type: CType, raw: RawValue, blocks: readonly Block[]): LuaValue {
  if (type.isNumber) {
    const isWide = type.size === 8 && type.kind !== Kind.Float;
    return numberToLua(world, type, isWide ? wrap64(raw as Int, type.isUnsigned) : (raw as number));
  }
  if (!isPassedAsStruct(type)) {
    const { block, offset } = placeAmong(blocks, wrap64(raw as Int, false));
    const pointer = new CObject(world, type.plain, block, offset);
    const referent = withoutReference(pointer);
    return referent instanceof CNumber ? numberToLua(world, referent.ctype, referent.value) : referent;
  }
  const native = world.native("receive a struct");
  const block = world.memory.allocate(type.size, type.alignment);
  native.koffi.encode(bytesOf(block), koffiTypeOf(native, type), raw);
  // Which of its words are pointers is not worth finding out: the keys only have to go along when it is copied.
  block.targets = new Map(blocks.slice(0, type.size).map((target, index) => [index, target]));
  return new CObject(world, type.plain, block, 0);
}

/** The type as which a value goes through `...`. */
export function variadicType(value: LuaValue, position: number): CType {
  if (typeof value === "number") return DOUBLE;
  if (typeof value === "boolean") return INT32;
  if (value instanceof LuaTable || value instanceof LuaFunction) throw conversionError(value, VOID_POINTER, position);
  const cdata = withoutReference(value);
  if (cdata instanceof CNumber) {
    return cdata.ctype.kind === Kind.Float ? DOUBLE : cdata.ctype.size < INT32.size ? INT32 : cdata.ctype;
  }
  return cdata instanceof CObject && cdata.ctype.kind === Kind.Complex ? cdata.ctype : ANY_POINTER;
}
