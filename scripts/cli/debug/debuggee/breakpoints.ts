import { type Bytecode, decodeUtf8, isTruthy, rawToString, type StackLevel } from "../../../../runtime/vm/index.js";
import { readExpression, readHitCondition, readLogMessage } from "../expressions.js";
import { type PlacedBreakpoint, RequestError } from "../messages.js";
import { type Context, evaluate } from "./evaluate.js";
import { preview } from "./format.js";

class Breakpoint {
  readonly id: number;
  readonly line: number;
  private readonly condition: Bytecode | undefined;
  private readonly isDue: (hits: number) => boolean;
  private readonly message: readonly (string | Bytecode)[] | undefined;
  private hits = 0;

  constructor({ id, line, condition, hitCondition, logMessage }: PlacedBreakpoint) {
    this.id = id;
    this.line = line;
    this.condition = condition ? readExpression(condition) : undefined;
    this.isDue = hitCondition ? readHitCondition(hitCondition) : () => true;
    this.message = logMessage ? readLogMessage(logMessage) : undefined;
  }

  /** Whether to stop. A condition that fails stops too, so that the mistake is seen. */
  hit(context: Context, print: (text: string) => void): boolean {
    try {
      if (this.condition && !isTruthy(evaluate(context, this.condition)[0])) return false;
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      print(`The condition of the breakpoint at line ${this.line} failed: ${error.message}`);
      return true;
    }
    if (!this.isDue(++this.hits)) return false;
    if (this.message === undefined) return true;
    print(this.message.map((part) => (typeof part === "string" ? part : textOf(context, part))).join(""));
    return false;
  }
}

function textOf(context: Context, expression: Bytecode): string {
  try {
    const [value] = evaluate(context, expression);
    return typeof value === "object" ? preview(value) : decodeUtf8(rawToString(value));
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    return `<${error.message}>`;
  }
}

/** How far a call has come since it last jumped back. */
interface Pass {
  pc: number;
  line: number;
  readonly linesHit: Set<number>;
}

const NO_BREAKPOINTS: readonly Breakpoint[] = [];

export class Breakpoints {
  private readonly files = new Map<string, Map<number, Breakpoint[]>>();
  /** Only for calls that have come to a breakpoint. */
  private readonly passes = new WeakMap<object, Pass>();

  set(file: string, placed: readonly PlacedBreakpoint[]): void {
    const lines = new Map<number, Breakpoint[]>();
    for (const one of placed) lines.set(one.line, [...(lines.get(one.line) ?? []), new Breakpoint(one)]);
    if (placed.length > 0) this.files.set(file, lines);
    else this.files.delete(file);
  }

  /** Call it for every line. A statement of several lines comes back to its first, which is no second hit. */
  reached({ frame, pc }: StackLevel, file: string, line: number): readonly Breakpoint[] {
    const lines = this.files.get(file);
    if (lines === undefined) return NO_BREAKPOINTS;
    const found = lines.get(line);
    let pass = this.passes.get(frame!);
    if (pass === undefined) {
      if (found === undefined) return NO_BREAKPOINTS;
      this.passes.set(frame!, (pass = { pc, line, linesHit: new Set() }));
    }
    if (pc <= pass.pc || line === pass.line) pass.linesHit.clear();
    pass.pc = pc;
    pass.line = line;
    if (found === undefined || pass.linesHit.has(line)) return NO_BREAKPOINTS;
    pass.linesHit.add(line);
    return found;
  }
}
