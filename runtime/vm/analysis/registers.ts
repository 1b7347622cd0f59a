import { inScope } from "../bytecode/captures.js";
import type { Bytecode, LocalVariable } from "../bytecode/prototype.js";
import { FIRST_CONSTANT } from "../bytecode/raw.js";
import type { LuaValue } from "../values/value.js";
import type { Expression, Variable } from "./outline.js";

export const UNKNOWN: Expression = { kind: "unknown" };
export const NIL: Expression = { kind: "nil" };

export function constantExpression(value: LuaValue): Expression {
  if (typeof value === "string") return { kind: "string", text: value };
  return value === undefined ? NIL : UNKNOWN;
}

/** What each register holds during one pass, front to back, over a function's code. */
export class Registers {
  pc = 0;
  private readonly temporaries: { readonly value: Expression; readonly pc: number }[] = [];
  private readonly locals: (LocalVariable & { readonly variable: Variable })[][] = [];

  constructor(private readonly bytecode: Bytecode) {
    for (const local of bytecode.locals) {
      const variable: Variable = { kind: "variable", name: local.name, assigned: [] };
      (this.locals[local.register] ??= []).push({ ...local, variable });
    }
  }

  /** `branchStart` is where the earliest branch that joins here began: what it computed is only one possibility. */
  advance(pc: number, branchStart: number | undefined): void {
    this.pc = pc;
    if (branchStart !== undefined) {
      this.temporaries.forEach((held, register) => {
        if (held.pc >= branchStart) this.temporaries[register] = { value: UNKNOWN, pc: held.pc };
      });
    }
    this.locals.forEach((locals, register) => {
      locals.find(({ start }) => start === pc)?.variable.assigned.push(this.temporaries[register]?.value ?? UNKNOWN);
    });
  }

  variableAt(register: number, pc = this.pc): Variable | undefined {
    return this.locals[register]?.find((local) => inScope(local, pc))?.variable;
  }

  /** The value of a register, or of a constant. */
  get(operand: number): Expression {
    if (operand >= FIRST_CONSTANT) return constantExpression(this.bytecode.constants[operand - FIRST_CONSTANT]);
    return this.variableAt(operand) ?? this.temporaries[operand]?.value ?? UNKNOWN;
  }

  range(first: number, last: number): Expression[] {
    return Array.from({ length: Math.max(0, last - first + 1) }, (_, offset) => this.get(first + offset));
  }

  set(register: number, value: Expression): void {
    this.variableAt(register)?.assigned.push(value);
    this.temporaries[register] = { value, pc: this.pc };
  }

  fill(first: number, last: number, value: Expression): void {
    for (let register = first; register <= last; register++) this.set(register, value);
  }
}
