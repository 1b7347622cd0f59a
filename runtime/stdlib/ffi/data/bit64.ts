// The `bit` library on cdata, where it has 64 bits.
import { type Bytes, checkNumber, type LuaValue } from "../../../vm/index.js";
import { type Int, wrap64 } from "../memory/int64.js";
import { INT64, UINT64 } from "../types/primitives.js";
import { withoutReference } from "./access.js";
import { CNumber, CValue } from "./cdata.js";
import { fromFloat, toNumber } from "./convert.js";
import { isUint64 } from "./operators.js";

const unsigned = (bits: bigint): bigint => BigInt.asUintN(64, bits);
const rotateLeft = (bits: bigint, count: bigint) => (unsigned(bits) << count) | (unsigned(bits) >> (64n - count));

const OPERATIONS = {
  bnot: (bits: bigint) => ~bits,
  bswap: (bits: bigint) => Buffer.from(BigInt64Array.of(bits).buffer).readBigInt64BE(),
  lshift: (bits: bigint, count: bigint) => bits << count,
  rshift: (bits: bigint, count: bigint) => unsigned(bits) >> count,
  arshift: (bits: bigint, count: bigint) => BigInt.asIntN(64, bits) >> count,
  rol: rotateLeft,
  ror: (bits: bigint, count: bigint) => rotateLeft(bits, -count & 63n),
  band: (a: bigint, b: bigint) => a & b,
  bor: (a: bigint, b: bigint) => a | b,
  bxor: (a: bigint, b: bigint) => a ^ b,
};

const typeFor = (values: readonly LuaValue[]) => (values.map(withoutReference).some(isUint64) ? UINT64 : INT64);

const operand = (value: LuaValue, position: number, type = typeFor([value])): Int =>
  value instanceof CValue ? toNumber(value.data, type, value, position) : fromFloat(checkNumber(value, position), type);

export const lowBitsOf = (cdata: CValue, position: number): number =>
  Number(BigInt.asIntN(32, BigInt(operand(cdata, position))));

export const hexDigitsOf = (cdata: CValue): Bytes => wrap64(operand(cdata, 1), true).toString(16);

/** A shift, a rotation, or an operation on one value. */
export function change64(name: keyof typeof OPERATIONS, cdata: CValue, count = 0): CNumber {
  const type = typeFor([cdata]);
  const bits = OPERATIONS[name](BigInt(operand(cdata, 1)), BigInt(count & 63));
  return new CNumber(cdata.data, type, wrap64(bits, type.isUnsigned));
}

/** At least one of the values is a cdata. They come spread, so that the caller need not make a list. */
export function combine64(name: "band" | "bor" | "bxor", ...values: LuaValue[]): CNumber {
  const type = typeFor(values);
  const bits = values.map((value, index) => BigInt(operand(value, index + 1, type))).reduce(OPERATIONS[name]);
  return new CNumber(values.find((value) => value instanceof CValue)!.data, type, wrap64(bits, type.isUnsigned));
}
