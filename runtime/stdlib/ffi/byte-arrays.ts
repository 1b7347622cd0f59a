// The one kind of C data that exists here: arrays of bytes, which plain-Lua libraries use as scratch buffers.
import {
  addressOf,
  argumentError,
  type Bytes,
  checkInteger,
  checkNumber,
  functionTable,
  luaError,
  LuaTable,
  type LuaValue,
  type Native,
  NONE,
  optInteger,
  reserveMemory,
  typeError,
  Userdata,
} from "../../vm/index.js";
import { cString } from "../c-string.js";
import { unsupported } from "./refusal.js";

const BYTE_ARRAY = /^\s*(?:(char|signed\s+char|int8_t)|unsigned\s+char|uint8_t)\s*\[\s*(\?|\d+)\s*\]\s*$/;

class ArrayType {
  constructor(
    readonly signed: boolean,
    /** Absent for `[?]`. */
    readonly length: number | undefined,
  ) {}
}

type ByteArray = Int8Array | Uint8Array;

const arrayOf = (value: LuaValue): ByteArray | undefined =>
  value instanceof Userdata && (value.data instanceof Int8Array || value.data instanceof Uint8Array)
    ? value.data
    : undefined;

function checkArray(value: LuaValue, position: number): ByteArray {
  const array = arrayOf(value);
  if (array !== undefined) return array;
  throw value instanceof Userdata ? unsupported("This C data") : typeError(position, "cdata", value);
}

export const isByteArrayType = (value: LuaValue): boolean =>
  typeof value === "string"
    ? BYTE_ARRAY.test(value)
    : value instanceof Userdata && (value.data instanceof ArrayType || arrayOf(value) !== undefined);

function checkType(value: LuaValue, caller: Bytes): ArrayType {
  if (value instanceof Userdata && value.data instanceof ArrayType) return value.data;
  const array = arrayOf(value);
  if (array !== undefined) return new ArrayType(array instanceof Int8Array, array.length);
  if (value instanceof Userdata) throw unsupported(`${caller} of this C type`);
  if (typeof value !== "string") throw typeError(1, "C type", value);
  const match = BYTE_ARRAY.exec(value);
  if (match === null) throw unsupported(`${caller}("${value}")`);
  return new ArrayType(match[1] !== undefined, match[2] === "?" ? undefined : Number(match[2]));
}

/** C would read or write whatever lies beyond. */
function checkExtent(length: number, available: number): number {
  if (length >= 0 && length <= available) return length;
  throw luaError(`access outside a C array of ${available} bytes`);
}

function checkOffset(array: ByteArray, key: LuaValue): number {
  if (typeof key !== "number") throw luaError("a C array is indexed by numbers");
  return checkExtent(key >= 0 ? Math.trunc(key) + 1 : -1, array.length) - 1;
}

const asBuffer = (array: ByteArray): Buffer => Buffer.from(array.buffer, 0, array.length);

/** A string counts with its terminator, as in C. */
const readable = (value: LuaValue, position: number): Buffer =>
  typeof value === "string" ? Buffer.from(`${value}\0`, "latin1") : asBuffer(checkArray(value, position));

function initialize(array: ByteArray, values: LuaValue[]): void {
  const [first] = values;
  if (typeof first === "string" || arrayOf(first)) return void readable(first, 2).copy(asBuffer(array));
  const items =
    first instanceof LuaTable ? [first.get(0), ...first.array].filter((item) => item !== undefined) : values;
  if (items.length > array.length) throw argumentError(1, "too many initializers");
  if (items.length === 1) array.fill(checkNumber(items[0], 2));
  else items.forEach((item, offset) => (array[offset] = checkNumber(item, offset + 2)));
}

export function byteArrayFunctions(): Record<string, Native> {
  const pointerArithmetic = () => {
    throw unsupported("pointer arithmetic");
  };

  const arrayMetatable = functionTable({
    __index(value, key) {
      const array = checkArray(value, 1);
      return array[checkOffset(array, key)];
    },
    __newindex(value, key, byte) {
      const array = checkArray(value, 1);
      array[checkOffset(array, key)] = checkNumber(byte, 3);
      return NONE;
    },
    __add: pointerArithmetic,
    __sub: pointerArithmetic,
    __tostring(value) {
      const array = checkArray(value, 1);
      return `cdata<${array instanceof Int8Array ? "" : "unsigned "}char [${array.length}]>: ${addressOf(array)}`;
    },
  });

  const create: Native = (typeArgument, ...values) => {
    const type = checkType(typeArgument, "ffi.new");
    const length = type.length ?? checkInteger(values.shift(), 2);
    if (length < 0) throw argumentError(1, "size of C type is unknown or too large");
    reserveMemory(length);
    const array = type.signed ? new Int8Array(length) : new Uint8Array(length);
    initialize(array, values);
    return new Userdata(array, arrayMetatable);
  };

  const typeMetatable = functionTable({ __call: create });

  return {
    new: create,
    typeof: (type) => new Userdata(checkType(type, "ffi.typeof"), typeMetatable),
    sizeof: (type, length) => checkType(type, "ffi.sizeof").length ?? optInteger(length, 2, undefined),

    istype(typeArgument, value) {
      const type = checkType(typeArgument, "ffi.istype");
      const array = arrayOf(value);
      return array instanceof (type.signed ? Int8Array : Uint8Array) && array.length === (type.length ?? array.length);
    },

    string(source, length) {
      const bytes = readable(source, 1);
      if (length === undefined) return cString(bytes.toString("latin1"));
      return bytes.toString("latin1", 0, checkExtent(checkInteger(length, 2), bytes.length));
    },

    copy(targetArgument, source, lengthArgument) {
      const target = asBuffer(checkArray(targetArgument, 1));
      const bytes = readable(source, 2);
      const length =
        typeof source === "string" ? optInteger(lengthArgument, 3, bytes.length) : checkInteger(lengthArgument, 3);
      bytes.copy(target, 0, 0, checkExtent(length, Math.min(target.length, bytes.length)));
      return NONE;
    },

    fill(targetArgument, length, byte) {
      const target = checkArray(targetArgument, 1);
      target.fill(optInteger(byte, 3, 0), 0, checkExtent(checkInteger(length, 2), target.length));
      return NONE;
    },
  };
}
