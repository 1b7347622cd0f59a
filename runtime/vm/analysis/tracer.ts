import { type Bytecode, CDATA_LITERAL, ENVIRONMENT, type RawInstruction } from "../bytecode/prototype.js";
import { Raw } from "../bytecode/raw.js";
import type { Action, Call, Expression, Outline, Variable } from "./outline.js";
import { constantExpression, NIL, Registers, UNKNOWN } from "./registers.js";

/** Stands for the table of globals; no program can spell the name. */
const GLOBALS: Expression = { kind: "global", name: ENVIRONMENT };

export const outlineOf = (chunk: Bytecode): Outline => new Tracer(chunk, [GLOBALS]).run();

class Tracer {
  private readonly outline: Outline = { parameters: [], steps: [], results: [], children: [] };
  private readonly registers: Registers;
  /** For each instruction that a jump leads forward to, where the earliest such branch began. */
  private readonly joins = new Map<number, number>();
  /** The instructions before this one may be passed by. */
  private conditionalUntil = 0;

  constructor(
    private readonly bytecode: Bytecode,
    private readonly upvalues: readonly Expression[],
  ) {
    this.registers = new Registers(bytecode);
  }

  run(): Outline {
    const { bytecode, registers, outline } = this;
    for (let register = 0; register < bytecode.parameterCount; register++) {
      outline.parameters.push(registers.variableAt(register, 0)!);
    }
    bytecode.code.forEach((instruction, pc) => {
      registers.advance(pc, this.joins.get(pc));
      if (instruction.opcode >= Raw.JMP) this.traceControl(instruction);
      else this.traceValue(instruction);
    });
    return outline;
  }

  private traceValue({ opcode, A, B, C, Bx }: RawInstruction): void {
    const { registers, upvalues, bytecode } = this;
    switch (opcode as Raw) {
      case Raw.MOVE:
        return registers.set(A, registers.get(B));
      case Raw.LOADK:
      case Raw.LOADKX: {
        const constant = opcode === Raw.LOADK ? Bx : bytecode.code[registers.pc + 1].Ax;
        return registers.set(A, constantExpression(bytecode.constants[constant]));
      }
      case Raw.LOADBOOL:
        if (C !== 0) this.branchTo(registers.pc + 2);
        return registers.set(A, UNKNOWN);
      case Raw.LOADNIL:
        return registers.fill(A, A + B, NIL);
      case Raw.GETUPVAL:
        return registers.set(A, upvalues[B]);
      case Raw.SETUPVAL:
        return void (upvalues[B] as Variable).assigned.push(registers.get(A));
      case Raw.GETTABUP:
        return this.read(A, upvalues[B], C);
      case Raw.GETTABLE:
        return this.read(A, registers.get(B), C);
      case Raw.SELF: {
        const receiver = registers.get(B);
        this.read(A, receiver, C);
        return registers.set(A + 1, receiver);
      }
      case Raw.SETTABUP:
      case Raw.SETTABLE: {
        const subject = this.field(opcode === Raw.SETTABUP ? upvalues[A] : registers.get(A), B);
        return this.note({ kind: "write", subject, value: registers.get(C) });
      }
      case Raw.NEWTABLE:
        return registers.set(A, { kind: "table" });
      case Raw.NOT:
        this.note({ kind: "test", subject: registers.get(B) });
        return registers.set(A, UNKNOWN);
      case Raw.CONCAT: {
        const parts = registers.range(B, C);
        this.use(parts);
        return registers.set(A, { kind: "concat", parts });
      }
      default:
        this.use(opcode >= Raw.UNM ? [registers.get(B)] : [registers.get(B), registers.get(C)]);
        return registers.set(A, UNKNOWN);
    }
  }

  private traceControl({ opcode, A, B, C, Bx, sBx }: RawInstruction): void {
    const { registers, bytecode } = this;
    const { pc } = registers;
    // A list of no fixed length ends in what the previous instruction gave.
    const lastOfList = (fixed: number) => (B === 0 ? bytecode.code[pc - 1].A : fixed);
    switch (opcode as Raw) {
      case Raw.JMP:
      case Raw.FORPREP:
        if (opcode === Raw.FORPREP) registers.set(A + 3, UNKNOWN);
        else if (bytecode.code[pc + 1 + sBx].opcode === Raw.TFORCALL) this.forgetLoopVariables(pc + 1 + sBx);
        return this.branchTo(pc + 1 + sBx);
      case Raw.EQ:
      case Raw.LT:
      case Raw.LE: {
        const [left, right] = [registers.get(B), registers.get(C)];
        if (left !== NIL && right !== NIL) return this.use([left, right]);
        return this.note({ kind: "test", subject: left === NIL ? right : left });
      }
      case Raw.TEST:
      case Raw.TESTSET:
        this.note({ kind: "test", subject: registers.get(opcode === Raw.TEST ? A : B) });
        return opcode === Raw.TESTSET ? registers.set(A, UNKNOWN) : undefined;
      case Raw.CALL:
      case Raw.TAILCALL: {
        const args = registers.range(A + 1, lastOfList(A + B - 1));
        const subject: Call = { kind: "call", callee: registers.get(A), args };
        this.note({ kind: "call", subject });
        registers.set(A, subject);
        return registers.fill(A + 1, A + C - 2, UNKNOWN);
      }
      case Raw.RETURN: {
        const values = registers.range(A, lastOfList(A + B - 2));
        this.use(values);
        this.outline.results.push(...values.slice(0, 1));
        if (pc < this.conditionalUntil) this.conditionalUntil = Infinity;
        return;
      }
      case Raw.CLOSURE:
        return registers.set(A, { kind: "function", outline: this.traceChild(bytecode.children[Bx]) });
      case Raw.VARARG:
        return registers.fill(A, Math.max(A, A + B - 2), UNKNOWN);
    }
  }

  private traceChild(child: Bytecode): Outline {
    const { registers } = this;
    // `local function f` captures `f` just before its scope begins.
    const captured = (register: number) =>
      registers.variableAt(register) ?? registers.variableAt(register, registers.pc + 1);
    const upvalues = child.upvalues.map(({ isLocal, index, name }): Expression =>
      isLocal ? (captured(index) ?? { kind: "variable", name, assigned: [] }) : this.upvalues[index],
    );
    const outline = new Tracer(child, upvalues).run();
    this.outline.children.push(outline);
    return outline;
  }

  private forgetLoopVariables(iteration: number): void {
    const { A, C } = this.bytecode.code[iteration];
    this.registers.fill(A + 3, A + 2 + C, UNKNOWN);
  }

  private branchTo(target: number): void {
    const { pc } = this.registers;
    if (target <= pc + 1) return;
    if (!this.joins.has(target)) this.joins.set(target, pc);
    this.conditionalUntil = Math.max(this.conditionalUntil, target);
  }

  private field(of: Expression, keyOperand: number): Expression {
    const held = this.registers.get(keyOperand);
    const key = held.kind === "string" ? held.text : undefined;
    return of === GLOBALS && key !== undefined ? { kind: "global", name: key } : { kind: "field", of, key };
  }

  private read(register: number, of: Expression, keyOperand: number): void {
    const subject = this.field(of, keyOperand);
    const isLiteral = subject.kind === "global" && subject.name.startsWith(CDATA_LITERAL);
    if (!isLiteral) this.note({ kind: "read", subject });
    this.registers.set(register, subject);
  }

  private use(values: readonly Expression[]): void {
    for (const subject of values) this.note({ kind: "use", subject });
  }

  private note(action: Action): void {
    const { pc } = this.registers;
    this.outline.steps.push({ ...action, line: this.bytecode.lines[pc], conditional: pc < this.conditionalUntil });
  }
}
