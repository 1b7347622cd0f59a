// Integers of 64 bits. Most are small, and a JavaScript number is much quicker than a bigint.

/** A number whenever that is exact, so that `===` compares any two. */
export type Int = number | bigint;

const MAX_SAFE = Number.MAX_SAFE_INTEGER;
const INT64_LIMIT = 2 ** 63;
const WORD = 2 ** 32;

export const INT64_MIN = -(2n ** 63n);

/** The low 64 bits of any integer, read with or without a sign. */
export function wrap64(value: Int, isUnsigned: boolean): Int {
  if (typeof value === "number" && value <= MAX_SAFE && value >= (isUnsigned ? 0 : -MAX_SAFE)) return value + 0;
  const wrapped = isUnsigned ? BigInt.asUintN(64, BigInt(value)) : BigInt.asIntN(64, BigInt(value));
  return wrapped <= MAX_SAFE && wrapped >= -MAX_SAFE ? Number(wrapped) : wrapped;
}

/** The integer as one of `size` bytes holds it. */
export function wrap(value: Int, size: number, isUnsigned: boolean): Int {
  if (size === 8) return wrap64(value, isUnsigned);
  const spare = 32 - 8 * size;
  const bits = (typeof value === "number" ? value : Number(BigInt.asIntN(32, value))) << spare;
  return isUnsigned ? bits >>> spare : bits >> spare;
}

const truncate64 = (number: number): Int =>
  Math.abs(number) < INT64_LIMIT ? wrap64(Math.trunc(number), false) : INT64_MIN;

/** Truncates as LuaJIT does on x64, where what does not fit becomes the lowest `int` or `int64_t`. */
export function truncate(number: number, size: number, isUnsigned: boolean): Int {
  if (size < 4 || (size === 4 && !isUnsigned)) {
    return wrap(Math.abs(number) < 2 ** 31 ? number | 0 : 2 ** 31, size, isUnsigned);
  }
  const whole = truncate64(number);
  return wrap(size === 8 && isUnsigned && whole < 0 ? truncate64(number - 2 * INT64_LIMIT) : whole, size, isUnsigned);
}

/** `base + count * step`, with a sign. */
export function advance(base: Int, count: Int, step: number): Int {
  if (typeof base === "number" && typeof count === "number") {
    const distance = count * step;
    if (Math.abs(distance) + Math.abs(base) <= MAX_SAFE) return base + distance;
  }
  return wrap64(BigInt(base) + BigInt(count) * BigInt(step), false);
}

export function readInt64(view: DataView, at: number, isUnsigned: boolean): Int {
  const high = isUnsigned ? view.getUint32(at + 4, true) : view.getInt32(at + 4, true);
  const number = high * WORD + view.getUint32(at, true);
  return Math.abs(number) <= MAX_SAFE ? number : wrap64(view.getBigInt64(at, true), isUnsigned);
}

export function writeInt64(view: DataView, at: number, value: Int): void {
  if (typeof value === "bigint") return view.setBigInt64(at, value, true);
  view.setInt32(at, value | 0, true);
  view.setInt32(at + 4, Math.floor(value / WORD), true);
}
