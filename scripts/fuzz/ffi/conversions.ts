import type { Dice } from "../dice.js";
import { INTEGER_TYPES, NUMBER_TYPES, PRELUDE } from "./prelude.js";

const SETTING = `pcall(ffi.cdef, [[
  enum colour { RED, GREEN = 5, BLUE };
  struct pair { int a; double b; };
  struct nest { short s; struct pair p; char name[4]; union { int i; float f; }; unsigned bits:5; };
  union either { uint8_t bytes[4]; int whole; };
  struct tail { int n; short items[?]; };
]])
local ints, pair = ffi.new("int[8]", 1, 2, 3, 4), ffi.new("struct pair", 7, 8)
`;

const NUMBERS = "0 1 -1 2 7 -7 0.5 -2.5 127 128 255 256 65535 2^31-1 2^31 -2^31 2^32+5 2^53 -2^53 2^63 1e19 1e30 1/0";
const LITERALS =
  "0LL 1LL -1LL 3ULL 64LL 0x7fffffffffffffffLL -0x8000000000000000LL -1ULL 9007199254740993LL 0xdeadbeefULL";
const POINTER_TYPES = ["void *", "const void *", "int *", "const int *", "unsigned *", "const char *", "struct pair *"];
const AGGREGATES = [
  "int[3]",
  "char[4]",
  "double[2]",
  "int[2][2]",
  "struct pair",
  "struct nest",
  "union either",
  "complex",
];
const OPERATORS = "+ - * / % ^ == ~= < <= > >=".split(" ");

function number(dice: Dice): string {
  const plain = () => dice.pick(NUMBERS.split(" "));
  const literal = () => dice.pick(LITERALS.split(" "));
  return `(${dice.oneOf(plain, literal, () => `ffi.new("${dice.pick(NUMBER_TYPES)}", ${dice.oneOf(plain, literal)})`)})`;
}

/** Pointers into the one array, so that their order and distance are the same everywhere. */
const pointer = (dice: Dice): string =>
  dice.pick(["ints", "(ints + 3)", "nil", `ffi.cast("${dice.pick(POINTER_TYPES)}", ints + ${dice.between(0, 4)})`]);

function value(dice: Dice, depth = 2): string {
  if (dice.chance(0.6)) return number(dice);
  if (depth === 0 || dice.chance(0.5)) {
    return dice.pick(["true", "false", '"abc"', '"GREEN"', '"longer"', "2i", "pair", 'ffi.new("enum colour", 6)']);
  }
  const keys = ["", "", "", "[0] = ", "a = ", "b = ", "p = ", "name = ", "f = ", "whole = "];
  const items = keys.filter(() => dice.chance(0.25)).map((key) => key + value(dice, depth - 1));
  return `{ ${items.join(", ")} }`;
}

function step(dice: Dice): string {
  const scalar = () => dice.pick([...NUMBER_TYPES, "enum colour"]);
  const values = () => dice.several(0, 4, () => `, ${value(dice)}`).join("");
  const wide = () => `ffi.new("${dice.pick(INTEGER_TYPES)}", ${number(dice)})`;
  return dice.oneOf(
    () => `return ffi.new("${scalar()}", ${value(dice)})`,
    () => `return ffi.cast("${scalar()}", ${dice.chance(0.9) ? number(dice) : "true"})`,
    () => `local cell = ffi.new("${scalar()}[1]") cell[0] = ${value(dice)} dump(cell) return cell[0]`,
    () => `dump(ffi.new("${dice.pick(AGGREGATES)}"${values()}))`,
    () => `dump(ffi.new("${dice.pick(AGGREGATES)}", ${value(dice)}))`,
    () => `return ffi.sizeof(ffi.new("${dice.pick(["int[?]", "struct tail"])}", ${dice.between(-1, 3)}))`,
    // LuaJIT does not check that a table fits a variable length, and leaves what follows it as it was.
    () => `dump(ffi.new("int[?]", 3${dice.several(0, 4, () => `, ${value(dice, 0).replace(/^".*/, "1")}`).join("")}))`,
    () => `return ${wide()} ${dice.pick(OPERATORS)} ${dice.chance(0.9) ? number(dice) : value(dice, 0)}`,
    () => `return ${number(dice)} ${dice.pick(OPERATORS)} ${wide()}, -${wide()}`,
    () => `return ffi.new("enum colour", 5) ${dice.pick(OPERATORS)} ${value(dice, 0)}`,
    () => `return bit.${dice.pick(["band", "bor", "bxor"])}(${number(dice)}, ${wide()}, ${number(dice)})`,
    () => `return bit.${dice.pick(["lshift", "rshift", "arshift", "rol", "ror"])}(${wide()}, ${dice.between(-3, 70)})`,
    () => `return bit.${dice.pick(["bnot", "bswap", "tobit", "tohex"])}(${wide()})`,
    () => `return ("%${dice.pick(["d", "u", "x", "#o", "+22d"])}"):format(${dice.pick(LITERALS.split(" "))})`,
    () => `return ffi.cast("intptr_t", ffi.cast("short *", ${number(dice)}) + ${number(dice)})`,
    () => `return ffi.new("${dice.pick(POINTER_TYPES)}", ${dice.chance(0.7) ? pointer(dice) : value(dice, 0)})`,
    () => `return (ints + 1) ${dice.pick(["-", "==", "<", "<=", "+"])} ${pointer(dice)}`,
    () =>
      `return ffi.istype("${dice.pick([...POINTER_TYPES, ...AGGREGATES, "int64_t"])}", ${dice.pick([pointer, value])(dice)})`,
  );
}

/** Conversions, initializers, arithmetic and comparisons, with the errors that they raise. */
export const generateConversionCase = (dice: Dice): string =>
  PRELUDE + SETTING + dice.several(10, 20, () => `try(function() ${step(dice)} end)`).join("\n");
