import { checkNumber, functionTable, type LuaTable, type LuaValue, type Native } from "../vm/index.js";

/** Adding it leaves the nearest integer, ties to even, in a double's low bits. */
const BIAS = 2 ** 52 + 2 ** 51;
const MAX_HEX_DIGITS = 254;

const scratch = new DataView(new ArrayBuffer(8));

function lowBits(number: number): number {
  scratch.setFloat64(0, number + BIAS);
  return scratch.getInt32(4);
}

const checkBits = (value: LuaValue, position: number): number =>
  typeof value === "number" && (value | 0) === value ? value | 0 : lowBits(checkNumber(value, position));

const rotateLeft = (bits: number, count: number): number => (bits << count) | (bits >>> -count);

const bitFunctions: Record<string, Native> = {
  tobit: (x) => checkBits(x, 1),
  bnot: (x) => ~checkBits(x, 1),
  lshift: (x, count) => checkBits(x, 1) << checkBits(count, 2),
  rshift: (x, count) => (checkBits(x, 1) >>> checkBits(count, 2)) | 0,
  arshift: (x, count) => checkBits(x, 1) >> checkBits(count, 2),
  rol: (x, count) => rotateLeft(checkBits(x, 1), checkBits(count, 2)),
  ror: (x, count) => rotateLeft(checkBits(x, 1), -checkBits(count, 2) & 31),

  band(...values) {
    let bits = checkBits(values[0], 1);
    for (let index = 1; index < values.length; index++) bits &= checkBits(values[index], index + 1);
    return bits;
  },

  bor(...values) {
    let bits = checkBits(values[0], 1);
    for (let index = 1; index < values.length; index++) bits |= checkBits(values[index], index + 1);
    return bits;
  },

  bxor(...values) {
    let bits = checkBits(values[0], 1);
    for (let index = 1; index < values.length; index++) bits ^= checkBits(values[index], index + 1);
    return bits;
  },

  bswap(x) {
    const bits = checkBits(x, 1);
    return (bits << 24) | ((bits & 0xff00) << 8) | ((bits >>> 8) & 0xff00) | (bits >>> 24);
  },

  tohex(x, widthArgument) {
    const bits = checkBits(x, 1);
    const width = arguments.length < 2 ? 8 : checkBits(widthArgument, 2);
    const count = Math.min(Math.abs(width), MAX_HEX_DIGITS);
    const digits = count === 0 ? "" : (bits >>> 0).toString(16).padStart(count, "0").slice(-count);
    return width < 0 ? digits.toUpperCase() : digits;
  },
};

export const openBit = (): LuaTable => functionTable(bitFunctions);
