import type { Bytecode } from "../bytecode/prototype.js";
import { Raw } from "../bytecode/raw.js";

/** The compiler gives these the line of an `end` or an `else`, which no reader takes for code. */
const BOOKKEEPING: readonly Raw[] = [Raw.JMP, Raw.CLOSURE, Raw.EXTRAARG];

function* linesOf({ code, lines, children }: Bytecode): Generator<number> {
  // Every function ends in a RETURN that its author did not write.
  for (let pc = 0; pc < code.length - 1; pc++) if (!BOOKKEEPING.includes(code[pc].opcode)) yield lines[pc];
  for (const child of children) yield* linesOf(child);
}

/** The lines of a chunk that hold code, in order. */
export const executableLines = (chunk: Bytecode): number[] =>
  [...new Set(linesOf(chunk))].sort((one, other) => one - other);
