import { KeyMap } from "../values/key-map.js";
import type { LuaValue } from "../values/value.js";
import { Captures, inScope } from "./captures.js";
import { Instruction, Op } from "./instruction.js";
import type { Bytecode } from "./prototype.js";
import { FIRST_CONSTANT } from "./raw.js";

/** The most that one raw instruction needs: a table, a key and a value, each out of its box. */
const TEMPORARIES = 3;

/** A whole number may come as a double, and V8 would then do all that is counted from it in floating point. */
const compact = (value: LuaValue): LuaValue =>
  typeof value === "number" && Object.is(value | 0, value) ? value | 0 : value;

/** Collects lowered instructions, and hides boxes, constants and jump targets from the code that emits them. */
export class Assembler {
  readonly code: Instruction[] = [];
  readonly registers: LuaValue[] = [];
  readonly firstConstant: number;
  readonly captures: Captures;
  /** The raw instruction being lowered. */
  pc = 0;
  private temporariesUsed = 0;
  private readonly constantRegisters = new KeyMap<LuaValue, number>();
  private readonly starts: number[] = [];
  private readonly jumps: { instruction: Instruction; from: number; to: number }[] = [];

  constructor(readonly bytecode: Bytecode) {
    this.captures = new Captures(bytecode);
    this.firstConstant = bytecode.registerCount + TEMPORARIES;
    while (this.registers.length < this.firstConstant) this.registers.push(undefined);
  }

  begin(pc: number): void {
    this.pc = pc;
    this.temporariesUsed = 0;
    this.starts[pc] = this.code.length;
    for (const { register } of this.captures.boxedAt(pc)) this.emit(Op.NewBox, register);
  }

  emit(op: Op, a = 0, b = 0, c = 0, origin = this.pc): Instruction {
    // Given one of Fengari's doubles, V8 would box that field of every instruction.
    const instruction = new Instruction(op, a | 0, b | 0, c | 0, origin);
    this.code.push(instruction);
    return instruction;
  }

  /** Emits an instruction that stores into `register`, or into its box. */
  assign(register: number, op: Op, b = 0, c = 0): Instruction {
    if (!this.captures.isBoxed(register, this.pc)) return this.emit(op, register, b, c);
    const temporary = this.bytecode.registerCount;
    const instruction = this.emit(op, temporary, b, c);
    this.emit(Op.SetBox, register, temporary);
    return instruction;
  }

  /** Emits an instruction that stores into a fresh temporary, and returns that. */
  compute(op: Op, b = 0): number {
    return this.emit(op, this.bytecode.registerCount + this.temporariesUsed++, b).a;
  }

  /** The register that holds a raw operand's value. */
  read(operand: number): number {
    if (operand >= FIRST_CONSTANT) return this.constant(this.bytecode.constants[operand - FIRST_CONSTANT]);
    return this.captures.isBoxed(operand, this.pc) ? this.compute(Op.GetBox, operand) : operand;
  }

  constant(value: LuaValue): number {
    let register = this.constantRegisters.get(value);
    if (register === undefined) this.constantRegisters.set(value, (register = this.registers.push(compact(value)) - 1));
    return register;
  }

  jump(instruction: Instruction, rawTarget: number): void {
    this.jumps.push({ instruction, from: this.pc, to: rawTarget });
  }

  resolveJumps(): void {
    for (const { instruction, from, to } of this.jumps) {
      // A jump from inside a variable's scope keeps its box; one from outside makes a new one.
      instruction.target = this.starts[to] + this.captures.boxedAt(to).filter((local) => inScope(local, from)).length;
    }
  }
}
