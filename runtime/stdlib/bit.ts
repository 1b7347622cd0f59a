import { checkNumber, functionTable, type LuaTable, type LuaValue, type Native } from "../vm/index.js";
import /* defer */ * as bit64 from "./ffi/data/bit64.js";
import { CValue } from "./ffi/data/cdata.js";

/** Adding it leaves the nearest integer, ties to even, in a double's low bits. */
const BIAS = 2 ** 52 + 2 ** 51;
const MAX_HEX_DIGITS = 254;

const scratch = new DataView(new ArrayBuffer(8));

function lowBits(number: number): number {
  scratch.setFloat64(0, number + BIAS);
  return scratch.getInt32(4);
}

function convertToBits(value: LuaValue, position: number): number {
  return value instanceof CValue ? bit64.lowBitsOf(value, position) : lowBits(checkNumber(value, position));
}

const checkBits = (value: LuaValue, position: number): number =>
  typeof value === "number" && (value | 0) === value ? value | 0 : convertToBits(value, position);

/** A cdata makes an operation one of 64 bits. */
const isWide = (value: LuaValue): value is CValue => typeof value === "object" && value instanceof CValue;

const rotateLeft = (bits: number, count: number): number => (bits << count) | (bits >>> -count);

const bitFunctions: Record<string, Native> = {
  tobit: (x) => checkBits(x, 1),
  bnot: (x) => (isWide(x) ? bit64.change64("bnot", x) : ~checkBits(x, 1)),
  lshift: (x, count) =>
    isWide(x) ? bit64.change64("lshift", x, checkBits(count, 2)) : checkBits(x, 1) << checkBits(count, 2),
  rshift: (x, count) =>
    isWide(x) ? bit64.change64("rshift", x, checkBits(count, 2)) : (checkBits(x, 1) >>> checkBits(count, 2)) | 0,
  arshift: (x, count) =>
    isWide(x) ? bit64.change64("arshift", x, checkBits(count, 2)) : checkBits(x, 1) >> checkBits(count, 2),
  rol: (x, count) =>
    isWide(x) ? bit64.change64("rol", x, checkBits(count, 2)) : rotateLeft(checkBits(x, 1), checkBits(count, 2)),
  ror: (x, count) =>
    isWide(x) ? bit64.change64("ror", x, checkBits(count, 2)) : rotateLeft(checkBits(x, 1), -checkBits(count, 2) & 31),

  band(...values) {
    if (isWide(values[0])) return bit64.combine64("band", ...values);
    let bits = checkBits(values[0], 1);
    for (let index = 1; index < values.length; index++) {
      if (isWide(values[index])) return bit64.combine64("band", ...values);
      bits &= checkBits(values[index], index + 1);
    }
    return bits;
  },

  bor(...values) {
    if (isWide(values[0])) return bit64.combine64("bor", ...values);
    let bits = checkBits(values[0], 1);
    for (let index = 1; index < values.length; index++) {
      if (isWide(values[index])) return bit64.combine64("bor", ...values);
      bits |= checkBits(values[index], index + 1);
    }
    return bits;
  },

  bxor(...values) {
    if (isWide(values[0])) return bit64.combine64("bxor", ...values);
    let bits = checkBits(values[0], 1);
    for (let index = 1; index < values.length; index++) {
      if (isWide(values[index])) return bit64.combine64("bxor", ...values);
      bits ^= checkBits(values[index], index + 1);
    }
    return bits;
  },

  bswap(x) {
    if (isWide(x)) return bit64.change64("bswap", x);
    const bits = checkBits(x, 1);
    return (bits << 24) | ((bits & 0xff00) << 8) | ((bits >>> 8) & 0xff00) | (bits >>> 24);
  },

  tohex(x, widthArgument) {
    const allDigits = isWide(x) ? bit64.hexDigitsOf(x) : (checkBits(x, 1) >>> 0).toString(16);
    const width = arguments.length < 2 ? (isWide(x) ? 16 : 8) : checkBits(widthArgument, 2);
    const count = Math.min(Math.abs(width), MAX_HEX_DIGITS);
    const digits = count === 0 ? "" : allDigits.padStart(count, "0").slice(-count);
    return width < 0 ? digits.toUpperCase() : digits;
  },
};

export const openBit = (): LuaTable => functionTable(bitFunctions);
