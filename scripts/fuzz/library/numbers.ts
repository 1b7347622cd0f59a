import type { Dice } from "../dice.js";
import { quote } from "../harness.js";

const SPECIAL = ["0", "-0.0", "1/0", "-1/0", "0/0", "5e-324", "1.7976931348623157e308", "0.1", "1e21", "1e15", "1e14"];
const NUMERAL_PIECES = [..."0123456789001.. -+eEpPxfa\t\n\0b", "0x", "0b", "e-", "inf", "nan", "inity", "1e400"];
const EXACT_UNARY = ["floor", "ceil", "abs", "sqrt", "modf", "frexp", "deg", "rad"];

const digits = (dice: Dice, most: number): string => dice.several(1, most, () => dice.between(0, 9)).join("");

/** A Lua expression for a number, often one that is hard to round. */
function numberLiteral(dice: Dice): string {
  const size = dice.oneOf(
    () => dice.pick(SPECIAL),
    () => digits(dice, 4),
    () => digits(dice, 20),
    () => `${digits(dice, 6)}.${digits(dice, 6)}`,
    () => `${digits(dice, 15)}.5`,
    () => `${digits(dice, 4)} / ${2 ** dice.between(1, 20)}`,
    () => `0.${"9".repeat(dice.between(1, 17))}${dice.pick("459")}e${dice.between(-6, 16)}`,
    () => `${digits(dice, 17)}e${dice.between(-330, 300)}`,
    () => `0x1p${dice.pick([31, 32, 52, 53, 63, 64])} + ${dice.between(-2, 2)}`,
  );
  return dice.chance(0.3) ? `-(${size})` : size;
}

export function generateFormatCase(dice: Dice): string {
  const calls = dice.several(10, 10, () => {
    const flags = dice.several(0, 2, () => dice.pick("-+ #0")).join("");
    const width = dice.chance(0.5) ? "" : dice.between(1, 30);
    const precision = dice.pick([
      "",
      "",
      ".",
      `.${dice.between(0, 6)}`,
      `.${dice.between(0, 20)}`,
      `.${dice.between(0, 100)}`,
    ]);
    const letter = dice.chance(0.02) ? dice.pick("ly*%") : dice.pick("ddiuoxXeEffFggGaAcsq");
    const text = dice.several(0, 6, () => dice.pick('a1"\\\n\r\0\x1f\x7f\xff')).join("");
    const value = dice.chance("sq".includes(letter) ? 0.7 : 0.02) ? quote(text) : numberLiteral(dice);
    return `emit(pcall(string.format, "<%${flags}${width}${precision}${letter}%%>", ${value}))`;
  });
  return calls.join("\n");
}

export function generateNumberCase(dice: Dice): string {
  const numeral = () => quote(dice.several(1, 6, () => dice.pick(NUMERAL_PIECES)).join(""));
  const number = () => numberLiteral(dice);
  const calls = dice.several(12, 12, () =>
    dice.oneOf(
      () => `emit(tostring(${number()}), (${number()}) .. "")`,
      () => `emit(tonumber(${numeral()}), tonumber(${numeral()}))`,
      () => `emit(pcall(function(text) return text * 1 end, ${numeral()}))`,
      () => `emit(tonumber(${numeral()}, ${dice.pick([2, 8, 16, 36])}), tonumber("${digits(dice, 22)}", 11))`,
      () => `emit(math.${dice.pick(EXACT_UNARY)}(${number()}))`,
      () => `emit(math.${dice.pick(["fmod", "min", "max"])}(${number()}, ${number()}), (${number()}) % (${number()}))`,
      () => `emit(math.ldexp(${number()}, ${dice.between(-1100, 1100)}))`,
      () =>
        `emit(bit.${dice.pick(["band", "bor", "bxor", "lshift", "rshift", "arshift", "rol", "ror"])}(${number()}, ${number()}))`,
      () => `emit(bit.bswap(${number()}), bit.bnot(${number()}), bit.tohex(${number()}, ${dice.between(-10, 10)}))`,
      () =>
        `emit(("abcdef"):sub(${number()}, ${dice.between(-8, 8)}), ("abcdef"):byte(${dice.between(-8, 8)}, ${number()}))`,
      () => `math.randomseed(${digits(dice, 10)}) emit(math.random(), math.random(1000), math.random(-5, 2 ^ 40))`,
    ),
  );
  return calls.join("\n");
}
