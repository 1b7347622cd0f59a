// The three kinds of cdata that a string buffer can serialize.
import { type Bytes, bytesFromBuffer, type LuaValue } from "../../vm/index.js";
import { CNumber, CObject } from "../ffi/data/cdata.js";
import { load } from "../ffi/data/access.js";
import type { World } from "../ffi/data/world.js";
import type { CType } from "../ffi/types/ctype.js";
import { COMPLEX, INT64, UINT64 } from "../ffi/types/primitives.js";

const FIRST_TAG = 0x10;
const TYPES: readonly CType[] = [INT64, UINT64, COMPLEX];

export const cdataTypeOfTag = (tag: number): CType | undefined => TYPES[tag - FIRST_TAG];

export function encodeCdata(value: LuaValue): Bytes | undefined {
  const index = value instanceof CNumber || value instanceof CObject ? TYPES.indexOf(value.ctype.plain) : -1;
  if (index < 0) return undefined;
  const tag = String.fromCharCode(FIRST_TAG + index);
  if (value instanceof CObject) return tag + value.data.memory.readString(value, COMPLEX.size);
  return tag + bytesFromBuffer(Buffer.from(BigInt64Array.of(BigInt((value as CNumber).value)).buffer));
}

export function decodeCdata(world: World, type: CType, bytes: Bytes): LuaValue {
  const place = { block: world.memory.allocate(type.size), offset: 0 };
  world.memory.writeString(place, bytes, type.size);
  return load(world, type, place.block, 0);
}
