// Turns Fengari's bytecode into the instructions that the interpreter and the compiler share.
import { constantKey } from "../debug/names.js";
import { state } from "../execution/state.js";
import { grownCapacity, isDenseEnough } from "../values/border.js";
import { Shape } from "../values/shape.js";
import { Assembler } from "./assembler.js";
import { type Instruction, Op } from "./instruction.js";
import { CDATA_LITERAL, ENVIRONMENT, type Prototype, type RawInstruction, upvalueIndex } from "./prototype.js";
import { FIRST_CONSTANT, LIST_BATCH, Raw } from "./raw.js";

const OPERATORS: Partial<Record<Raw, Op>> = {
  [Raw.ADD]: Op.Add,
  [Raw.SUB]: Op.Subtract,
  [Raw.MUL]: Op.Multiply,
  [Raw.DIV]: Op.Divide,
  [Raw.MOD]: Op.Modulo,
  [Raw.POW]: Op.Power,
  [Raw.UNM]: Op.Negate,
  [Raw.NOT]: Op.Not,
  [Raw.LEN]: Op.Length,
  [Raw.EQ]: Op.Equal,
  [Raw.LT]: Op.Less,
  [Raw.LE]: Op.LessOrEqual,
};

/** How far after NEWTABLE to look for the constructor's keys. */
const CONSTRUCTOR_WINDOW = 400;

export function lower(prototype: Prototype): Instruction[] {
  const lowering = new Lowering(prototype.bytecode);
  lowering.run();
  prototype.initialRegisters = lowering.registers;
  prototype.firstConstant = lowering.firstConstant;
  return (prototype.code = lowering.code);
}

class Lowering extends Assembler {
  /** Each open loop's test, innermost last. */
  private readonly loopTests: number[] = [];

  run(): void {
    const { code } = this.bytecode;
    for (let pc = 0; pc < code.length; pc++) {
      this.begin(pc);
      const raw = code[pc];
      if (raw.opcode >= Raw.JMP && raw.opcode <= Raw.TESTSET) pc += this.lowerBranch(raw);
      else if (raw.opcode >= Raw.FORLOOP && raw.opcode <= Raw.TFORLOOP) this.lowerLoop(raw);
      else this.lowerPlain(raw);
    }
    this.resolveJumps();
  }

  private lowerPlain({ opcode, A, B, C, Bx }: RawInstruction): unknown {
    const { constants, code } = this.bytecode;
    switch (opcode as Raw) {
      case Raw.MOVE:
        return this.captures.isBoxed(B, this.pc) ? this.assign(A, Op.GetBox, B) : this.assign(A, Op.Move, B);
      case Raw.LOADK:
      case Raw.LOADKX:
        return this.assign(A, Op.Move, this.constant(constants[opcode === Raw.LOADK ? Bx : code[this.pc + 1].Ax]));
      case Raw.LOADBOOL:
        this.assign(A, Op.Move, this.constant(B !== 0));
        return C !== 0 && this.jump(this.emit(Op.Jump), this.pc + 2);
      case Raw.LOADNIL:
        for (let register = A; register <= A + B; register++) this.assign(register, Op.Move, this.constant(undefined));
        return undefined;
      case Raw.GETUPVAL:
        return this.assign(A, this.upvalueOp(B), upvalueIndex(this.bytecode, B));
      case Raw.SETUPVAL:
        return this.emit(Op.SetUpvalue, upvalueIndex(this.bytecode, B), this.read(A));
      case Raw.GETTABUP: {
        const name = constantKey(this.bytecode, this.pc, C);
        if (name?.startsWith(CDATA_LITERAL)) return this.cdata(A, name.slice(CDATA_LITERAL.length));
        return this.get(A, this.upvalue(B), C);
      }
      case Raw.GETTABLE:
        return this.get(A, this.read(B), C);
      case Raw.SETTABUP:
        return this.set(this.upvalue(A), B, C);
      case Raw.SETTABLE:
        return this.set(this.read(A), B, C);
      case Raw.SELF: {
        // A key that is not a constant may sit in A + 1.
        const key = C < FIRST_CONSTANT ? this.compute(Op.Move, C) : C;
        this.emit(Op.Move, A + 1, this.read(B));
        return C < FIRST_CONSTANT ? this.emit(Op.GetIndex, A, A + 1, key) : this.get(A, A + 1, key);
      }
      case Raw.NEWTABLE:
        return (this.assign(A, Op.NewTable).shape = this.constructorShape(A, C));
      case Raw.SETLIST: {
        const batch = C === 0 ? code[this.pc + 1].Ax : C;
        const offset = (batch - 1) * LIST_BATCH;
        return (this.list(Op.SetList, A, A + 1, B === 0 ? -1 : B, offset).capacity = this.listCapacity(A, offset + B));
      }
      case Raw.UNM:
      case Raw.NOT:
      case Raw.LEN:
        return this.assign(A, OPERATORS[opcode as Raw]!, this.read(B));
      case Raw.CONCAT:
        return this.assign(A, Op.Concat, B, C);
      case Raw.CALL:
      case Raw.TAILCALL:
        return this.list(opcode === Raw.CALL ? Op.Call : Op.TailCall, A, A + 1, B - 1, C - 1);
      case Raw.RETURN:
        return B === 2 ? this.emit(Op.Return, this.read(A), 1) : this.list(Op.Return, A, A, B - 1, 0);
      case Raw.VARARG:
        return B === 2 ? this.assign(A, Op.Vararg, 0, 1) : this.emit(Op.Vararg, A, 0, B - 1);
      case Raw.CLOSURE:
        if (!this.captures.recursiveClosures.has(this.pc)) return this.assign(A, Op.Closure, Bx);
        this.emit(Op.NewBox, A);
        return this.emit(Op.SetBox, A, this.compute(Op.Closure, Bx));
      case Raw.EXTRAARG:
        return undefined;
      default:
        return this.assign(A, OPERATORS[opcode as Raw]!, this.read(B), this.read(C));
    }
  }

  /** Returns how many further raw instructions it took: a test takes the jump behind it. */
  private lowerBranch({ opcode, A, B, C, sBx }: RawInstruction): number {
    const { pc } = this;
    const { code } = this.bytecode;
    if (opcode === Raw.JMP) {
      const target = pc + 1 + sBx;
      const opensLoop = code[target].opcode === Raw.TFORCALL && target + 2 + code[target + 1].sBx === pc + 1;
      if (opensLoop) this.openLoop(Op.IteratePrepare, Op.Iterate, target, target + 2);
      else if (sBx !== 0) this.jump(this.emit(Op.Jump), target);
      return 0;
    }
    const target = pc + 2 + code[pc + 1].sBx;
    if (opcode === Raw.TEST) this.jump(this.emit(C ? Op.JumpIfTrue : Op.JumpIfFalse, this.read(A)), target);
    else if (opcode === Raw.TESTSET) {
      const value = this.read(B);
      this.jump(this.emit(C ? Op.JumpIfFalse : Op.JumpIfTrue, value), pc + 2);
      this.assign(A, Op.Move, value);
      this.jump(this.emit(Op.Jump), target);
    } else this.jump(this.emit(OPERATORS[opcode as Raw]!, A, this.read(B), this.read(C)), target);
    return 1;
  }

  private lowerLoop({ opcode, A, sBx }: RawInstruction): void {
    if (opcode === Raw.FORPREP) this.openLoop(Op.ForPrepare, Op.ForTest, this.pc + 1 + sBx, this.pc + 2 + sBx);
    else if (opcode === Raw.FORLOOP) this.emit(Op.ForStep, A).target = this.loopTests.pop()!;
    else if (opcode === Raw.TFORCALL) this.emit(Op.IterateAgain).target = this.loopTests.pop()!;
  }

  /** The raw test stands behind the body, at `test`; ours goes in front, so that every loop has one way in. */
  private openLoop(prepare: Op, step: Op, test: number, exit: number): void {
    const { A, C } = this.bytecode.code[test];
    this.emit(prepare, A);
    this.loopTests.push(this.code.length);
    this.jump(this.emit(step, A, 0, C, test), exit);
  }

  /** With a `count` of -1, the list ends in the spread that the previous instruction made. */
  private list(op: Op, a: number, first: number, count: number, c: number): Instruction {
    const spread = count < 0;
    const instruction = this.emit(op, a, spread ? this.bytecode.code[this.pc - 1].A - first + 1 : count, c);
    instruction.spread = spread;
    return instruction;
  }

  /** LuaJIT builds a constructor's constants by inserting them, which rounds the room up if they are dense enough. */
  private listCapacity(table: number, count: number): number {
    let constants = 0;
    let last = 0;
    for (let pc = this.pc - 1; pc >= this.pc - LIST_BATCH && this.bytecode.code[pc].A > table; pc--) {
      const { opcode, A } = this.bytecode.code[pc];
      if (opcode !== Raw.LOADK && opcode !== Raw.LOADBOOL && opcode !== Raw.LOADNIL) return count;
      if (opcode !== Raw.LOADNIL && constants++ === 0) last = A - table;
    }
    return isDenseEnough(constants, last) ? grownCapacity(last) : count;
  }

  private upvalueOp(rawIndex: number): Op {
    return this.bytecode.upvalues[rawIndex].name === ENVIRONMENT ? Op.GetEnv : Op.GetUpvalue;
  }

  private upvalue(rawIndex: number): number {
    return this.compute(this.upvalueOp(rawIndex), upvalueIndex(this.bytecode, rawIndex));
  }

  private stringKey(operand: number): string | undefined {
    const key = operand >= FIRST_CONSTANT ? this.bytecode.constants[operand - FIRST_CONSTANT] : undefined;
    return typeof key === "string" ? key : undefined;
  }

  private get(register: number, table: number, operand: number): void {
    const key = this.stringKey(operand);
    if (key === undefined) this.assign(register, Op.GetIndex, table, this.read(operand));
    else this.assign(register, Op.GetField, table).key = key;
  }

  private set(table: number, operand: number, value: number): void {
    const key = this.stringKey(operand);
    if (key === undefined) this.emit(Op.SetIndex, table, this.read(operand), this.read(value));
    else this.emit(Op.SetField, table, this.read(value)).key = key;
  }

  /** A guess at the keys that the table will get. A wrong one costs only a slot that stays nil. */
  private constructorShape(table: number, keyCount: number): Shape {
    const { code } = this.bytecode;
    let shape = Shape.EMPTY;
    const end = Math.min(code.length, this.pc + CONSTRUCTOR_WINDOW);
    for (let pc = this.pc + 1; pc < end && keyCount > 0; pc++) {
      const { opcode, A, B } = code[pc];
      if (opcode === Raw.NEWTABLE && A <= table) break;
      if (opcode !== Raw.SETTABLE || A !== table) continue;
      const key = this.stringKey(B);
      if (key === undefined) break;
      const longer = shape.find(key) < 0 ? shape.with(key) : shape;
      if (!longer.shared) break;
      shape = longer;
      keyCount--;
    }
    return shape;
  }

  private cdata(register: number, literal: string): void {
    const value = state.vm.cdataLiteral?.(literal);
    if (value !== undefined) return void this.assign(register, Op.Move, this.constant(value));
    this.emit(Op.Fail).key =
      `the literal ${literal} needs ffi, which this Lua world does not have: use a number (exact up to 2^53)`;
  }
}
