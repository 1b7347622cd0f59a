// The ways into a Lua function, and the choice between interpreting and compiling it.
import type { CompiledLoop, Resumption } from "../bytecode/instruction.js";
import { lower } from "../bytecode/lower.js";
import type { Prototype } from "../bytecode/prototype.js";
import { compileFunction, compileLoop, compileResumption } from "../compiler/compile.js";
import { type Box, LuaFunction } from "../values/function.js";
import type { LuaTable } from "../values/table.js";
import { type LuaValue, NONE, type Results } from "../values/value.js";
import { interpret, LuaFrame } from "./interpreter.js";
import { liveCalls, livePcs, mustInterpret, refuel, saveFrame, state, tick } from "./state.js";
import { withSavedFrames } from "./suspend.js";

/** A loop iteration counts 1. Compiling costs about as much as interpreting this many. */
const HOT = 400;
const CALL_HEAT = 10;
/** A loop that ends or suspends sooner than this gains nothing from leaving the interpreter. */
const MIN_ITERATIONS = 4;

export const newClosure = (prototype: Prototype, upvalues: Box[], env: LuaTable): LuaFunction =>
  new LuaFunction(prototype.compiled ?? enterCold, prototype, upvalues, env);

function isHot(heat: number): boolean {
  const { compile } = state.vm;
  return compile === "hot" ? heat > HOT : compile === "always";
}

function enterCold(this: LuaFunction, ...args: LuaValue[]): Results {
  const prototype = this.prototype!;
  if (prototype.code === undefined) lower(prototype);
  if (prototype.compiled === undefined && isHot((prototype.heat += CALL_HEAT))) {
    prototype.compiled = compileFunction(prototype) ?? enterUncompilable;
  }
  if (prototype.compiled === undefined) return enterInterpreter(this, args);
  this.run = prototype.compiled;
  return this.run(...args);
}

function enterUncompilable(this: LuaFunction, ...args: LuaValue[]): Results {
  return enterInterpreter(this, args);
}

/** Compiled code asks this when the stack is deep or the fuel is out. */
export function needsInterpreter(): boolean {
  if (state.depth >= state.depthLimit || mustInterpret()) return true;
  // So that the call takes the branch that stores it, too.
  liveCalls[state.depth + 1] = null;
  refuel();
  return mustInterpret();
}

export function enterInterpreter(closure: LuaFunction, args: LuaValue[]): Results {
  if (state.depth >= state.depthLimit) return withSavedFrames(() => enterInterpreter(closure, args));
  tick();
  const { bytecode, initialRegisters } = closure.prototype!;
  const registers = initialRegisters.slice();
  for (let index = Math.min(args.length, bytecode.parameterCount); index-- > 0;) registers[index] = args[index];
  const varargs = bytecode.isVararg ? args.slice(bytecode.parameterCount) : NONE;
  return interpret(new LuaFrame(closure, registers, varargs), undefined);
}

/** Compiled code leaves the JavaScript stack through here. */
export function suspendCompiled(closure: LuaFunction, variables: LuaValue[], varargs: readonly LuaValue[]): Results {
  const frame = new LuaFrame(closure, variables, varargs);
  frame.pc = livePcs[state.depth--];
  return saveFrame(frame);
}

/** The JavaScript that goes on from `entry`, once calls are resumed often enough. One serves all the entries seen. */
export function hotResumption(prototype: Prototype, entry: number): Resumption | undefined {
  if (prototype.resumedAt === null) return undefined;
  const entries = (prototype.resumedAt ??= []);
  if (!entries.includes(entry)) entries.push(entry);
  if (!isHot((prototype.resumptionHeat += CALL_HEAT))) return undefined;
  prototype.resumptionHeat = 0;
  const resumption = compileResumption(prototype, entries);
  if (resumption === null) prototype.resumedAt = null;
  else for (const pc of entries) prototype.code![pc].resumption = resumption;
  return resumption ?? undefined;
}

/** The loop that begins at `start` as JavaScript, if it is worth running so now. */
export function hotLoop(prototype: Prototype, start: number, iterations: number): CompiledLoop | null {
  const first = prototype.code![start];
  const isEarly = iterations < MIN_ITERATIONS && state.vm.compile !== "always";
  if (isEarly || !first.loop) prototype.heat++;
  if (isEarly || mustInterpret()) return null;
  if (first.loop === undefined && isHot(prototype.heat)) {
    first.loop = compileLoop(prototype, start);
    // V8 would have to optimise the loop again as a part of what is around it, so that must earn it by itself.
    prototype.heat = 0;
  }
  return first.loop ?? null;
}
