import { Op } from "../bytecode/instruction.js";
import { LuaError } from "../execution/lua-error.js";
import { livePcs, state } from "../execution/state.js";
import { type Bytes, encodeUtf8 } from "../values/bytes.js";
import { type LuaValue, typeName } from "../values/value.js";
import { type Operation, operandName } from "./names.js";
import { argumentCount, runningClosure, runningInstruction, StackLevel, stackLevel, where } from "./stack.js";

/** An error for a native to throw, with its caller's `file:line` in front; level 0 adds no position. */
export const luaError = (message: Bytes, level = 1): LuaError => new LuaError(where(level) + message);

export function argumentError(position: number, problem: Bytes): LuaError {
  const callee = stackLevel(0)?.name;
  const name = callee?.name ?? "?";
  if (callee?.kind === "method" && --position === 0) return luaError(`calling '${name}' on bad self (${problem})`);
  return luaError(`bad argument #${position} to '${name}' (${problem})`);
}

export function typeError(position: number, expected: string, value: LuaValue): LuaError {
  const missing = value === undefined && argumentCount() < position;
  return argumentError(position, `${expected} expected, got ${missing ? "no value" : typeName(value)}`);
}

/** An error of the running instruction. */
export function instructionError(message: Bytes): LuaError {
  const closure = runningClosure();
  const level = closure && new StackLevel(closure, livePcs[state.depth]);
  const error = new LuaError(level ? `${level.source}:${level.line}: ${message}` : message);
  error.fromNative = level === undefined;
  return error;
}

/** For a native that stands in for an operator, as cdata's do: it is no level of the traceback, unless it was called. */
export function operationError(message: Bytes, argumentPosition = 0): LuaError {
  const op = runningInstruction()?.op;
  const error = argumentPosition > 0 ? argumentError(argumentPosition, message) : luaError(message);
  error.fromNative = op === undefined || op === Op.Call || op === Op.TailCall;
  return error;
}

/** "attempt to index field 'a' (a nil value)"; `operand` counts the running instruction's operands from 0. */
export function operandError(operation: Operation, value: LuaValue, operand: number | undefined): LuaError {
  const instruction = runningInstruction();
  const variable =
    instruction && operand !== undefined
      ? operandName(runningClosure()!.prototype!, instruction, operation, operand)
      : undefined;
  const what = `a ${typeName(value)} value`;
  return instructionError(
    `attempt to ${operation} ${variable ? `${variable.kind} '${variable.name}' (${what})` : what}`,
  );
}

export function stackOverflow(): LuaError {
  const error = luaError("stack overflow");
  error.fromNative = false;
  return error;
}

/** What Lua sees of anything thrown: V8's own limits get Lua's words, and any other exception keeps its message. */
export function toLuaError(thrown: unknown): LuaError {
  if (thrown instanceof LuaError) return thrown;
  const message = thrown instanceof Error ? thrown.message : String(thrown);
  let error: LuaError;
  if (message === "Maximum call stack size exceeded") error = new LuaError("stack overflow");
  else if (
    /^Invalid (string|array) length|allocation failed|maximum size exceeded|^Cannot create a string/.test(message)
  ) {
    error = new LuaError("not enough memory");
  } else error = luaError(encodeUtf8(message));
  error.cause = thrown;
  return error;
}
