// `cdata[key]`: elements, fields and constants, and then the metatype.
import { andThen, type Bytes, firstResult, index, LuaFunction } from "../../../vm/index.js";
import { type LuaValue, operationError, type Results, setIndex, typeName } from "../../../vm/index.js";
import { advance, type Int, truncate } from "../memory/int64.js";
import { type CType, Kind, type Tag, UNKNOWN } from "../types/ctype.js";
import { describe } from "../types/describe.js";
import { INT64 } from "../types/primitives.js";
import { assign, constantError, load, loadBits, storeBits, withoutReference } from "./access.js";
import { CNumber, CObject, CValue, isCtype, typeOfCdata } from "./cdata.js";
import { fromCNumber } from "./convert.js";

/** The struct that a cdata is or points to; otherwise its own type. */
function subjectOf(cdata: CValue): CType {
  const type = typeOfCdata(cdata).referent;
  return type.kind === Kind.Pointer && type.element.kind === Kind.Record ? type.element : type;
}

const recordOf = ({ kind, tag }: CType): Tag | undefined => (kind === Kind.Record ? tag : undefined);

/** Where the element is, if the key names one. */
function elementOffset({ ctype, offset }: CObject, key: LuaValue): Int | undefined {
  const { kind, element } = ctype.referent;
  let position: Int;
  if (kind === Kind.Record || kind === Kind.Function) return undefined;
  if (typeof key === "number") position = (key | 0) === key ? key : truncate(key, 8, false);
  else if (key instanceof CNumber && key.ctype.kind !== Kind.Float) position = fromCNumber(key, INT64);
  else if (kind === Kind.Complex && (key === "re" || key === "im")) position = key === "re" ? 0 : 1;
  else return undefined;
  if (element.size === UNKNOWN) throw operationError("size of C type is unknown or too large");
  return advance(offset, kind === Kind.Complex ? Number(position) & 1 : position, element.size);
}

function missingKey(cdata: CValue, key: LuaValue) {
  const type = describe(subjectOf(cdata).plain);
  if (typeof key === "string") return operationError(`'${type}' has no member named '${key}'`);
  return operationError(
    `'${type}' cannot be indexed with '${key instanceof CValue ? describe(key.ctype) : typeName(key)}'`,
  );
}

function handlerOf(cdata: CValue, event: Bytes, key: LuaValue): LuaValue {
  const handler = cdata.data.metamethod(typeOfCdata(cdata), event);
  if (handler === undefined) throw missingKey(cdata, key);
  return handler;
}

/** Where in its slab an element is, if it is a byte of a block; else -1. Loops over bytes are ffi's commonest. */
function byteAt({ ctype, block, offset }: CObject, key: number): number {
  if (block === undefined || typeof offset !== "number" || !ctype.hasBytes || (key | 0) !== key) return -1;
  return offset + key >= 0 && offset + key < block.size ? block.start + offset + key : -1;
}

/** The quick way of `readKey`, where it applies. */
export function readByte(cdata: LuaValue, key: LuaValue): number | undefined {
  if (typeof key !== "number" || !(cdata instanceof CObject)) return undefined;
  const at = byteAt(cdata, key);
  if (at < 0) return undefined;
  const byte = cdata.block!.slab.bytes[at];
  return cdata.ctype.element.isUnsigned ? byte : (byte << 24) >> 24;
}

/** The quick way of `writeKey`. It answers whether it applied. */
export function writeByte(cdata: LuaValue, key: LuaValue, value: LuaValue): boolean {
  if (typeof key !== "number" || typeof value !== "number" || !(cdata instanceof CObject)) return false;
  const at = byteAt(cdata, key);
  if (at < 0 || (value | 0) !== value || cdata.block!.isString || cdata.ctype.element.isConst) return false;
  cdata.block!.slab.bytes[at] = value;
  return true;
}

export function readKey(value: LuaValue, key: LuaValue): Results {
  const cdata = withoutReference(value) as CValue;
  const world = cdata.data;
  const tag = typeof key === "string" ? recordOf(subjectOf(cdata)) : undefined;
  if (tag !== undefined) {
    const field = cdata instanceof CObject ? tag.members.get(key as Bytes) : undefined;
    if (field !== undefined) {
      const { block, offset } = cdata as CObject;
      if (field.bits !== undefined) return loadBits(world, field, cdata as CObject);
      return load(world, field.type, block, advance(offset, field.offset, 1));
    }
    const constant = tag.constants.get(key as Bytes);
    if (constant !== undefined) return constant.value;
  } else if (cdata instanceof CObject) {
    const offset = elementOffset(cdata, key);
    if (offset !== undefined) return load(world, cdata.ctype.referent.element, cdata.block, offset);
  }
  const handler = handlerOf(cdata, "__index", key);
  if (handler instanceof LuaFunction) return handler.run(value, key);
  return andThen(index(handler, key), (results) => {
    if (firstResult(results) === undefined) throw missingKey(cdata, key);
    return results;
  });
}

export function writeKey(value: LuaValue, key: LuaValue, assigned: LuaValue): Results {
  const cdata = withoutReference(value) as CValue;
  const world = cdata.data;
  const subject = subjectOf(cdata);
  const tag = typeof key === "string" ? recordOf(subject) : undefined;
  if (tag !== undefined) {
    const field = cdata instanceof CObject ? tag.members.get(key as Bytes) : undefined;
    if (field !== undefined) {
      const { block, offset } = cdata as CObject;
      if (field.isConst || subject.isConst) throw constantError();
      if (field.bits !== undefined) return void storeBits(world, field, cdata as CObject, assigned);
      return void assign(world, field.type, block, advance(offset, field.offset, 1), assigned);
    }
    if (tag.constants.has(key as Bytes)) throw constantError();
  } else if (cdata instanceof CObject) {
    const offset = elementOffset(cdata, key);
    const { kind, element } = cdata.ctype.referent;
    if (offset !== undefined && (kind === Kind.Complex || kind === Kind.Vector)) throw constantError();
    if (offset !== undefined) return void assign(world, element, cdata.block, offset, assigned);
  }
  if (subject.isConst && !isCtype(cdata)) throw constantError();
  const handler = handlerOf(cdata, "__newindex", key);
  return handler instanceof LuaFunction ? handler.run(value, key, assigned) : setIndex(handler, key, assigned);
}
