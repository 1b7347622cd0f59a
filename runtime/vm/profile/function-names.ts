// Lua's functions have no names of their own. These are the ones that a reader of the source would use.
import { type Instruction, Op } from "../bytecode/instruction.js";
import { type Bytecode, ENVIRONMENT, type Prototype } from "../bytecode/prototype.js";
import { Raw } from "../bytecode/raw.js";
import { calleeName, constantKey, registerName } from "../debug/names.js";
import type { Bytes } from "../values/bytes.js";

/** What the function that the CLOSURE at `pc` makes is first assigned to: `parse`, `_M.parse` or `_M:parse`. */
export function definedName(parent: Bytecode, pc: number): Bytes | undefined {
  const { A: register, Bx: child } = parent.code[pc];
  const declared = parent.locals.find((local) => local.register === register && local.start === pc + 1);
  if (declared) return declared.name;

  const { opcode, A, B, C } = parent.code[pc + 1];
  if (opcode === Raw.MOVE && B === register) return registerName(parent, pc + 1, A)?.name;
  if (opcode === Raw.SETUPVAL && A === register) return parent.upvalues[B].name;
  if ((opcode !== Raw.SETTABLE && opcode !== Raw.SETTABUP) || C !== register) return undefined;

  const key = constantKey(parent, pc + 1, B);
  const table = opcode === Raw.SETTABUP ? parent.upvalues[A].name : registerName(parent, pc + 1, A)?.name;
  if (key === undefined || table === undefined || table === ENVIRONMENT) return key;
  const isMethod = parent.children[child].locals[0]?.name === "self";
  return `${table}${isMethod ? ":" : "."}${key}`;
}

/** What an instruction calls its callee. A loop's generator is named after the call that made it. */
export function calledName(prototype: Prototype, instruction: Instruction): Bytes | undefined {
  if (instruction.op !== Op.Iterate) return calleeName(prototype, instruction)?.name;
  const { bytecode } = prototype;
  const loop = bytecode.code.findIndex(({ opcode }, pc) => pc >= instruction.origin && opcode === Raw.TFORLOOP);
  // The loop jumps back to its body, before which stand a jump and the call.
  const pc = loop + bytecode.code[loop].sBx - 1;
  const maker = bytecode.code[pc].opcode === Raw.CALL ? registerName(bytecode, pc, bytecode.code[pc].A) : undefined;
  return `${maker?.name ?? "for"} iterator`;
}
