import type { Bytes } from "../values/bytes.js";

/** Thrown inside Fengari's compiler, in its words. */
export class SyntaxProblem {
  constructor(
    readonly line: number,
    readonly message: Bytes,
  ) {}
}

const REWORDINGS: readonly (readonly [RegExp, string])[] = [
  [/^syntax error near/, "'=' expected near"],
  [/^<(eof|name)> expected/, "'<$1>' expected"],
  [/near <eof>$/, "near '<eof>'"],
  [/^<break> at line \d+ not inside a loop.*/s, "no loop to break"],
  [/^no visible label ('.*?') for <goto>.*/s, "undefined label $1"],
  [/^label ('.*?') already defined.*/s, "duplicate label $1"],
  [/^(<goto .*?>) at line \d+ (jumps into the scope of local '.*?').*/s, "$1 $2"],
  [/^(unfinished long \w+) \(starting at line \d+\)/, "$1"],
  [
    /^(?:invalid escape sequence|decimal escape too large|hexadecimal digit expected|missing '[{}]'|UTF-8 value too large) near '(.*)\\[^\\]*\\?'$/s,
    "invalid escape sequence near '$1'",
  ],
  [/^too many JS levels.*/s, "chunk has too many syntax levels"],
  [
    /^too many (local variables|upvalues) \(limit is (\d+)\) in (main function|function at line \d+).*/s,
    "$3 has more than $2 $1",
  ],
];

/** The message as LuaJIT gives it, after `file:`. */
export function describeProblem({ line, message }: SyntaxProblem): Bytes {
  // Fengari notices a stray jump at the end of the function, and names its line in the text.
  const jumpLine = /^(?:<break>|no visible label .*) at line (\d+)/.exec(message)?.[1];
  const text = REWORDINGS.reduce((text, [pattern, wording]) => text.replace(pattern, wording), message);
  return `${jumpLine ?? line}: ${text}`;
}
