import { Dice } from "./dice.js";
import { generateConversionCase } from "./ffi/conversions.js";
import { generateDeclarationCase } from "./ffi/declarations.js";
import { generateDateCase } from "./library/dates.js";
import { generateFormatCase, generateNumberCase } from "./library/numbers.js";
import { generatePatternCase } from "./library/patterns.js";
import { generateTableCase } from "./library/tables.js";
import { generateProgram } from "./programs/index.js";

export const GENERATORS = {
  programs: generateProgram,
  patterns: generatePatternCase,
  formats: generateFormatCase,
  numbers: generateNumberCase,
  tables: generateTableCase,
  dates: generateDateCase,
  declarations: generateDeclarationCase,
  conversions: generateConversionCase,
};

export type Kind = keyof typeof GENERATORS;

/** One case for each seed from `firstSeed` on. */
export const generateCases = (kind: Kind, firstSeed: number, count: number): string[] =>
  Array.from({ length: count }, (_, offset) => GENERATORS[kind](new Dice(firstSeed + offset)));
