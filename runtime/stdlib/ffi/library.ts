// The functions of `require "ffi"`.
import { argumentError, type Bytes, checkAny, checkString, checkTable, functionTable } from "../../vm/index.js";
import { isTruthy, luaError, LuaTable, type LuaValue, type Native, NONE, typeError } from "../../vm/index.js";
import { ARCHITECTURE, OPERATING_SYSTEM } from "../jit.js";
import { CNumber, CObject, CValue, typeOfCdata } from "./data/cdata.js";
import { asNumber, asPointer, conversionError, toNumber, toPointer } from "./data/convert.js";
import { checkLength, create } from "./data/initialize.js";
import { checkCdata } from "./data/metatable.js";
import { namespace } from "./data/namespace.js";
import type { World } from "./data/world.js";
import { loadLibrary } from "./native/libraries.js";
import type { Parameter } from "./parser/index.js";
import { isOfType } from "./types/compatibility.js";
import { type CType, Kind, UNKNOWN } from "./types/ctype.js";
import { CONST_CHAR, CONST_VOID_POINTER, INT32, VOID_POINTER } from "./types/primitives.js";

const ABI = ["64bit", "gc64", "le", "fpu", "hardfp", ...(process.platform === "win32" ? ["win"] : [])];

function checkType(world: World, value: LuaValue, parameters?: readonly Parameter[]): CType {
  if (typeof value === "string") return world.parser.typeOf(value, parameters);
  if (!(value instanceof CValue)) throw typeError(1, "C type", value);
  if (parameters !== undefined) throw argumentError(1, "wrong number of type parameters");
  return typeOfCdata(value);
}

function checkParameters(values: readonly LuaValue[]): Parameter[] | undefined {
  if (values.length === 0) return undefined;
  return values.map((value, index) => {
    if (typeof value === "string") return value;
    if (typeof value === "number") return value | 0;
    if (value instanceof CValue) return typeOfCdata(value);
    throw typeError(index + 2, "type parameter", value);
  });
}

const invalidType = () => argumentError(1, "invalid C type");

function typeFunctions(world: World): Record<string, Native> {
  const ctypeOf = (type: CType) => new CNumber(world, INT32, type.id, type);
  return {
    cdef(source, ...values) {
      world.parser.declare(checkString(source, 1), checkParameters(values));
      return NONE;
    },

    typeof: (type, ...values) => ctypeOf(checkType(world, type, checkParameters(values))),

    metatype(typeArgument, metatable) {
      const type = checkType(world, typeArgument);
      checkTable(metatable, 2);
      if (type.kind !== Kind.Record && type.kind !== Kind.Complex && type.kind !== Kind.Vector) throw invalidType();
      if (world.metatypes.has(type.plain)) throw luaError("cannot change a protected metatable");
      world.metatypes.set(type.plain, metatable as LuaTable);
      return ctypeOf(type);
    },

    istype(typeArgument, value) {
      const type = checkType(world, typeArgument);
      return checkAny(value, 2) instanceof CValue && isOfType(type, typeOfCdata(value as CValue));
    },

    sizeof(value, length) {
      const type = checkType(world, value);
      if (value instanceof CObject && type.isVariable) return value.block!.size;
      const { referent } = type;
      const size = referent.isVariable ? referent.sizeWith(checkLength(world, length, 2)) : referent.size;
      return size === UNKNOWN ? undefined : size;
    },

    alignof: (type) => checkType(world, type).referent.alignment,

    offsetof(type, name) {
      const field = checkType(world, type).referent.tag?.members.get(checkString(name, 2));
      if (field === undefined) return NONE;
      return field.bits ? [field.offset, field.bits.position, field.bits.width] : field.offset;
    },

    typeinfo() {
      throw luaError("ffi.typeinfo is not supported: it shows LuaJIT's own table of types");
    },
  };
}

function dataFunctions(world: World): Record<string, Native> {
  const { memory } = world;

  function checkSize(value: LuaValue, position: number): number {
    const size = checkLength(world, value, position);
    if (size < 0) throw argumentError(position, "number out of range");
    return size;
  }

  return {
    new: (type, ...values) => create(world, checkType(world, type), values),

    cast(typeArgument, value) {
      const type = checkType(world, typeArgument);
      checkAny(value, 2);
      if (!type.isNumber && type.kind !== Kind.Pointer && type.kind !== Kind.Reference) throw invalidType();
      if (value instanceof CValue && value.ctype === type) return value;
      const result = type.isNumber ? asNumber(world, type, value, true) : asPointer(world, type, value, true);
      if (result === undefined) throw conversionError(value, type);
      if (typeof result !== "object") return new CNumber(world, type, result);
      return new CObject(world, type, result.block, result.offset);
    },

    gc(value, finalizer) {
      const cdata = checkCdata(value, 1);
      checkAny(finalizer, 2);
      if (!(cdata instanceof CObject) || cdata.ctype.kind === Kind.Function) throw invalidType();
      world.finalizers.set(cdata, finalizer);
      return cdata;
    },

    string(source, length) {
      const size = length === undefined ? undefined : checkSize(length, 2);
      const type = size === undefined ? CONST_CHAR.pointer : CONST_VOID_POINTER;
      return memory.readString(toPointer(world, type, checkAny(source, 1), 1), size);
    },

    copy(target, source, length) {
      const place = toPointer(world, VOID_POINTER, checkAny(target, 1), 1);
      if (typeof source === "string") {
        memory.writeString(place, source, length === undefined ? source.length + 1 : checkSize(length, 3));
      } else memory.copy(place, toPointer(world, CONST_VOID_POINTER, checkAny(source, 2), 2), checkSize(length, 3));
      return NONE;
    },

    fill(target, length, byte) {
      const place = toPointer(world, VOID_POINTER, checkAny(target, 1), 1);
      const size = checkSize(length, 2);
      memory.fill(place, byte === undefined ? 0 : (toNumber(world, INT32, byte, 3) as number) & 0xff, size);
      return NONE;
    },
  };
}

function systemFunctions(world: World): Record<string, Native> {
  return {
    abi: (feature) => ABI.includes(checkString(feature, 1)),

    errno(value) {
      const { errno } = world;
      if (value === undefined) return errno;
      world.errno = toNumber(world, INT32, value, 1) as number;
      world.calls.isErrnoPending = true;
      return errno;
    },

    load(nameArgument, isGlobal) {
      const name: Bytes = checkString(nameArgument, 1);
      return namespace(world, name, loadLibrary(world.native(`load '${name}'`), name, isTruthy(isGlobal)));
    },
  };
}

export const ffiLibrary = (world: World): LuaTable =>
  functionTable(
    { ...typeFunctions(world), ...dataFunctions(world), ...systemFunctions(world) },
    LuaTable.fromRecord({ os: OPERATING_SYSTEM, arch: ARCHITECTURE, C: namespace(world, "ffi.C") }),
  );
