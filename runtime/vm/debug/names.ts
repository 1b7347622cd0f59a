// Finds, from the bytecode, what the program calls a value: error messages and tracebacks name it.
import { inScope } from "../bytecode/captures.js";
import { ARITHMETIC_EVENTS, type Instruction, Op } from "../bytecode/instruction.js";
import { type Bytecode, ENVIRONMENT, type Prototype } from "../bytecode/prototype.js";
import { FIRST_CONSTANT, Raw } from "../bytecode/raw.js";
import type { Bytes } from "../values/bytes.js";

export interface VariableName {
  readonly kind: "local" | "upvalue" | "global" | "field" | "method" | "metamethod";
  readonly name: Bytes;
}

export type Operation = "index" | "call" | "concatenate" | "get length of" | "perform arithmetic on";

const EVENTS: Partial<Record<Op, string>> = {
  ...ARITHMETIC_EVENTS,
  [Op.GetField]: "__index",
  [Op.GetIndex]: "__index",
  [Op.SetField]: "__newindex",
  [Op.SetIndex]: "__newindex",
  [Op.Length]: "__len",
  [Op.Concat]: "__concat",
  [Op.Equal]: "__eq",
  [Op.Less]: "__lt",
  [Op.LessOrEqual]: "__le",
};

const LEAVE_A_ALONE = new Set([
  ...[Raw.SETTABUP, Raw.SETUPVAL, Raw.SETTABLE, Raw.SETLIST, Raw.EXTRAARG],
  ...[Raw.JMP, Raw.EQ, Raw.LT, Raw.LE, Raw.TEST, Raw.RETURN],
]);

/** The last instruction before `pc` that stored into the register, or -1. Like LuaJIT, it ignores jumps. */
function lastStore({ code }: Bytecode, pc: number, register: number): number {
  while (--pc >= 0) {
    const { opcode, A, B } = code[pc];
    if (LEAVE_A_ALONE.has(opcode)) continue;
    const last = opcode === Raw.LOADNIL ? A + B : opcode === Raw.CALL || opcode === Raw.VARARG ? Infinity : A;
    if (A <= register && register <= last) break;
  }
  return pc;
}

const localAt = ({ locals }: Bytecode, pc: number, register: number) =>
  locals.find((local) => local.register === register && inScope(local, pc));

/** The constant string in an operand. A function with many constants loads it into a register first. */
export function constantKey(bytecode: Bytecode, pc: number, operand: number): Bytes | undefined {
  let index = operand - FIRST_CONSTANT;
  if (index < 0 && !localAt(bytecode, pc, operand)) {
    const store = bytecode.code[lastStore(bytecode, pc, operand)];
    if (store?.opcode === Raw.LOADK) index = store.Bx;
  }
  const key = index < 0 ? undefined : bytecode.constants[index];
  return typeof key === "string" ? key : undefined;
}

export function registerName(bytecode: Bytecode, pc: number, register: number): VariableName | undefined {
  if (register >= FIRST_CONSTANT) return undefined;
  const local = localAt(bytecode, pc, register);
  if (local && !bytecode.isStripped) return { kind: "local", name: local.name };
  pc = lastStore(bytecode, pc, register);
  if (pc < 0) return undefined;
  const { opcode, A, B, C } = bytecode.code[pc];
  if (A !== register) return undefined;
  if (opcode === Raw.MOVE) return registerName(bytecode, pc, B);
  if (opcode === Raw.GETUPVAL) return upvalueName(bytecode, B);
  if (opcode !== Raw.GETTABUP && opcode !== Raw.GETTABLE && opcode !== Raw.SELF) return undefined;
  const name = constantKey(bytecode, pc, C);
  if (name === undefined) return undefined;
  if (opcode === Raw.GETTABUP && bytecode.upvalues[B].name === ENVIRONMENT) return { kind: "global", name };
  return { kind: opcode === Raw.SELF ? "method" : "field", name };
}

const upvalueName = ({ upvalues }: Bytecode, index: number): VariableName => ({
  kind: "upvalue",
  name: upvalues[index].name,
});

/** The name of an operand, provided that the instruction is the one that performs the operation. */
export function operandName(
  { bytecode }: Prototype,
  { op, origin }: Instruction,
  operation: Operation,
  operand: number,
): VariableName | undefined {
  const { opcode, A, B, C } = bytecode.code[origin];
  const named = (register: number) => registerName(bytecode, origin, register);
  switch (operation) {
    case "call":
      return op === Op.Call || op === Op.TailCall ? named(A) : undefined;
    case "concatenate":
      return op === Op.Concat ? named(B + operand) : undefined;
    case "get length of":
      return op === Op.Length ? named(B) : undefined;
    case "perform arithmetic on":
      return op in ARITHMETIC_EVENTS ? named(operand === 0 ? B : C) : undefined;
    case "index":
      if (opcode === Raw.GETTABLE || opcode === Raw.SELF) return named(B);
      if (opcode === Raw.SETTABLE) return named(A);
      if (opcode === Raw.GETTABUP) return upvalueName(bytecode, B);
      return opcode === Raw.SETTABUP ? upvalueName(bytecode, A) : undefined;
  }
}

export function calleeName({ bytecode }: Prototype, { op, a, origin }: Instruction): VariableName | undefined {
  if (op === Op.Call || op === Op.TailCall || op === Op.Iterate) return registerName(bytecode, origin, a);
  const event = EVENTS[op];
  return event === undefined ? undefined : { kind: "metamethod", name: event };
}
