// Where a debugger stops. The compiler gives some instructions a line at which no reader would expect to be.
import type { Bytecode } from "../bytecode/prototype.js";
import { Raw } from "../bytecode/raw.js";
import type { StackLevel } from "./stack.js";

/** A function is made at the line of its `end`. */
function makesLongFunction({ code, children }: Bytecode, pc: number): boolean {
  const child = code[pc].opcode === Raw.CLOSURE ? children[code[pc].Bx] : undefined;
  return child !== undefined && child.firstLine < child.lastLine;
}

/** Whether the interpreter comes to the instruction as one of its own. */
function isRun({ code }: Bytecode, pc: number): boolean {
  const { opcode, sBx } = code[pc];
  const previous = code[pc - 1]?.opcode;
  // A test takes the jump behind it.
  if (opcode === Raw.JMP) return sBx !== 0 && !(previous >= Raw.EQ && previous <= Raw.TESTSET);
  // Every function ends in a RETURN that its author did not write.
  return opcode !== Raw.EXTRAARG && !(pc === code.length - 1 && previous === Raw.RETURN);
}

function addLines(bytecode: Bytecode, found: Set<number>): void {
  const { lines, children } = bytecode;
  // What follows on the line of such an `end` is reached without a new line event.
  let skipped = 0;
  lines.forEach((line, pc) => {
    if (makesLongFunction(bytecode, pc)) skipped = line;
    else if (line !== skipped && isRun(bytecode, pc)) found.add(line);
  });
  for (const child of children) addLines(child, found);
}

/** The lines of a chunk at which a breakpoint can be hit, in order. */
export function stoppingLines(chunk: Bytecode): number[] {
  const found = new Set<number>();
  addLines(chunk, found);
  return [...found].sort((one, other) => one - other);
}

/** For the call that a line hook hears of. */
export function isStoppingPlace({ closure, pc }: StackLevel): boolean {
  const { bytecode, code } = closure!.prototype!;
  return !makesLongFunction(bytecode, code![pc].origin);
}
