import { type Int, INT64_MIN, wrap64 } from "../memory/int64.js";

export type ArithmeticEvent = "__add" | "__sub" | "__mul" | "__div" | "__mod" | "__pow" | "__unm";

function power(base: bigint, exponent: bigint): bigint {
  if (exponent < 0n) {
    if (base === 0n) return -INT64_MIN - 1n;
    return base === 1n || base === -1n ? base ** -(exponent % 2n) : 0n;
  }
  let result = 1n;
  for (; exponent > 0n; exponent >>= 1n, base = BigInt.asUintN(64, base * base)) {
    if (exponent & 1n) result = BigInt.asUintN(64, result * base);
  }
  return result;
}

function withBigints(event: ArithmeticEvent, a: bigint, b: bigint): bigint {
  switch (event) {
    case "__add":
      return a + b;
    case "__sub":
      return a - b;
    case "__mul":
      return a * b;
    case "__div":
      return b === 0n ? INT64_MIN : a / b;
    case "__mod":
      return b === 0n ? INT64_MIN : a % b;
    case "__pow":
      return power(a, b);
    case "__unm":
      return -a;
  }
}

/** NaN, or a number too large to be exact, where it takes bigints. */
function withNumbers(event: ArithmeticEvent, a: number, b: number): number {
  switch (event) {
    case "__add":
      return a + b;
    case "__sub":
      return a - b;
    case "__mul":
      return a * b;
    case "__div":
      return (a - (a % b)) / b;
    case "__mod":
      return a % b;
    default:
      return NaN;
  }
}

/** C's arithmetic on 64 bits. What C leaves undefined gives 2^63, as in LuaJIT. */
export function calculate(event: ArithmeticEvent, a: Int, b: Int, isUnsigned: boolean): Int {
  const quick = typeof a === "number" && typeof b === "number" ? withNumbers(event, a, b) : NaN;
  return wrap64(Number.isSafeInteger(quick) ? quick : withBigints(event, BigInt(a), BigInt(b)), isUnsigned);
}
