import type { Dice } from "../dice.js";
import { quote } from "../harness.js";

const SUBJECT_BYTES = "aaabbcAZ019  \n\0\xe9.-%()[]^$_";
const CLASSES = "acdglpsuwxzACDGLPSUWXZ.%-]()";
const REPLACEMENTS = [
  ...["", "x", "%0", "%1", "<%1|%2>", "%%", "%", "%y"].map(quote),
  "7",
  '{ a = "1", b = false, [1] = 2.5, c = {} }',
  'function(...) emit(...) return select("#", ...) end',
  "function() end",
];

function single(dice: Dice): string {
  const member = () =>
    dice.oneOf(
      () => dice.pick("abc0^-]["),
      () => dice.pick(["a-c", "0-9", "z-a", "%--9", "\x80-\xff"]),
      () => `%${dice.pick(CLASSES)}`,
    );
  return dice.oneOf(
    () => dice.pick("aabc1 ."),
    () => dice.pick("ab."),
    () => `%${dice.pick(CLASSES)}`,
    () => `[${dice.pick(["", "^"])}${dice.several(1, 3, member).join("")}]`,
  );
}

function item(dice: Dice, depth: number): string {
  if (dice.chance(0.03)) return dice.pick("()[]%^$*+-?\0");
  if (dice.chance(0.1)) return dice.pick(["()", "%1", "%2", "%b()", "%baa", "%f[%w]", "%f[%W]", "%f[%z]"]);
  if (depth > 0 && dice.chance(0.25)) return `(${sequence(dice, depth - 1)})`;
  return single(dice) + dice.pick(["", "", "*", "+", "-", "?"]);
}

const sequence = (dice: Dice, depth: number): string => dice.several(1, 3, () => item(dice, depth)).join("");

export function generatePatternCase(dice: Dice): string {
  const pattern = quote((dice.chance(0.2) ? "^" : "") + sequence(dice, 2) + (dice.chance(0.2) ? "$" : ""));
  const calls = dice.several(4, 4, () => {
    const subject = dice.several(0, 14, () => dice.pick(SUBJECT_BYTES)).join("");
    // Builds of LuaJIT disagree about a start beyond the end.
    const start = dice.chance(0.7) ? "nil" : dice.between(-16, subject.length + 1);
    const operands = `${quote(subject)}, ${pattern}`;
    return `emit(pcall(string.find, ${operands}, ${start}, ${dice.chance(0.1)}))
      emit(pcall(string.match, ${operands}, ${start}))
      emit(pcall(string.gsub, ${operands}, ${dice.pick(REPLACEMENTS)}, ${dice.chance(0.7) ? "nil" : dice.between(-1, 3)}))
      emit(pcall(function() for a, b, c in string.gmatch(${operands}) do emit(a, b, c) end end))`;
  });
  return calls.join("\n");
}
