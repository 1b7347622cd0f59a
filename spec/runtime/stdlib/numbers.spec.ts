import { describe } from "vitest";
import { chunks, expressions } from "./harness.js";

describe("math", () => {
  expressions([
    ['math.floor(1700000000123.5), math.ceil("-0.5"), math.fmod(-7, 3), math.pow(2, 10)', "1700000000123 -0 -1 1024"],
    ["math.log(8, 2), math.log10(1000), math.deg(math.pi), math.modf(-3.25)", "3 3 180 -3 -0.25"],
    ["math.ldexp(1, -1074), math.ldexp(5e-324, 2000) == 2 ^ 926, math.frexp(12)", "4.9406564584125e-324 true 0.75 4"],
    ['math.max("1", 2), math.min(0 / 0, 1), math.min(1, 0 / 0)', "2 1 nan"],
    ["math.max()", "error: test:1: bad argument #1 to 'max' (number expected, got no value)"],
    ["math.random(), math.random(), math.random(100)", "0.79420629243124 0.69885246563716 60"],
  ]);
  chunks([
    ["math.randomseed(42) return math.random(1000), math.random(-5, 5), math.random(2 ^ 40)", "957 -5 592197555923"],
  ]);
});

describe("bit", () => {
  expressions([
    ["bit.tobit(2 ^ 32 + 5), bit.tobit(0xffffffff), bit.tobit(2.5), bit.tobit(3.5), bit.tobit(1 / 0)", "5 -1 2 4 0"],
    ['bit.band(0xff, "0x3c", 0xf0), bit.bor(1, 2, 4), bit.bxor(5, 1), bit.bnot(0)', "48 7 4 -1"],
    [
      "bit.lshift(1, 31), bit.lshift(1, 33), bit.rshift(-1, 28), bit.rshift(-1, 0), bit.arshift(-16, 2)",
      "-2147483648 2 15 -1 -4",
    ],
    ["bit.tohex(bit.rol(0x12345678, 8)), bit.tohex(bit.ror(0x12345678, 4)), bit.rol(5, 0)", "34567812 81234567 5"],
    ["bit.tohex(bit.bswap(0x123456ab), -8), bit.tohex(-1, 3)", "AB563412 fff"],
    ["bit.band(1, nil)", "error: test:1: bad argument #2 to 'band' (number expected, got nil)"],
  ]);
});
