import type { Bytes } from "../vm/index.js";
import type { SyntaxOptions } from "./syntax/reader.js";

export interface Flags extends SyntaxOptions {
  readonly anchored: boolean;
  readonly longest: boolean;
  readonly checksUtf8: boolean;
}

/** The first letter that is no flag of `ngx.re`. `j` and `o` ask for speed, which every pattern gets anyway. */
export const unknownFlag = (letters: Bytes): Bytes | undefined => /[^adDijJmosuUx]/.exec(letters)?.[0];

export const parseFlags = (letters: Bytes): Flags => ({
  anchored: letters.includes("a"),
  longest: letters.includes("d"),
  duplicateNames: letters.includes("D"),
  caseless: letters.includes("i"),
  javascript: letters.includes("J"),
  multiline: letters.includes("m"),
  dotAll: letters.includes("s"),
  utf: letters.includes("u") || letters.includes("U"),
  checksUtf8: !letters.includes("U"),
  extended: letters.includes("x"),
  ungreedy: false,
});
