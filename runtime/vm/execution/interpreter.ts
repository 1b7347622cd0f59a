import { type Instruction, Op } from "../bytecode/instruction.js";
import { countInstruction, fireHook } from "../debug/hooks.js";
import type { LuaFunction } from "../values/function.js";
import { type LuaValue, NONE, type Results } from "../values/value.js";
import { hotLoop, hotResumption } from "./entry.js";
import type { Frame } from "./frame.js";
import { callAt, deliver, gather, HANDLERS, NEXT, type Registers, SUSPENDED } from "./handlers.js";
import { type Hook, liveCalls, livePcs, mustInterpret, saveFrame, state, tick } from "./state.js";

export class LuaFrame implements Frame {
  caller: Frame | undefined = undefined;
  pc = 0;
  /** The line that the hook last heard of. */
  hookedLine = -1;

  constructor(
    readonly closure: LuaFunction,
    /** Compiled code saves only the variables. The interpreter adds the rest when it needs them. */
    readonly registers: Registers,
    readonly varargs: readonly LuaValue[],
  ) {}

  resume(results: Results): Results {
    const { closure, registers, pc } = this;
    const prototype = closure.prototype!;
    const code = prototype.code!;
    const jump = deliver(code[pc], registers, results);
    const next = jump === NEXT ? pc + 1 : jump;
    // A jump backwards spends fuel, which is left to the interpreter.
    if (next > pc && !mustInterpret()) {
      const resumption = code[next].resumption ?? hotResumption(prototype, next);
      if (resumption !== undefined) return resumption.call(closure, this, next);
    }
    const { initialRegisters } = prototype;
    while (registers.length < initialRegisters.length) registers.push(initialRegisters[registers.length]);
    return interpret(this, next);
  }
}

/** Runs the frame from its start, or from the instruction `resumeAt` after a suspension. */
export function interpret(frame: LuaFrame, resumeAt: number | undefined): Results {
  const resuming = resumeAt !== undefined;
  const { closure, registers: r } = frame;
  const code = closure.prototype!.code!;
  const depth = ++state.depth;
  liveCalls[depth] = frame;
  let pc = (livePcs[depth] = frame.pc);
  let next = resumeAt ?? 0;
  let iterations = 0;
  const { metered } = state.vm;
  if (state.hook !== undefined) hookEntry(state.hook, frame, resuming);
  if (!resuming) pc = -1;

  for (;;) {
    if (next <= pc && (next = repeat(frame, next, ++iterations)) < 0) return suspend(frame, depth);
    livePcs[depth] = pc = next;
    const instruction = code[pc];
    const { op } = instruction;
    if (state.hook !== undefined) hookInstruction(state.hook, frame, instruction);
    // At a call, the watchdog would take the call to be under way, and clear its arguments.
    if (metered && op !== Op.Call) tick();
    if (op === Op.Return || op === Op.TailCall) return leave(instruction, r, depth);
    next = HANDLERS[op](instruction, r, frame);
    if (next === NEXT) next = pc + 1;
    else if (next === SUSPENDED) return suspend(frame, depth);
  }
}

function suspend(frame: LuaFrame, depth: number): Results {
  frame.pc = livePcs[depth];
  state.depth = depth - 1;
  return saveFrame(frame);
}

/** A jump back to `start`, which runs a hot loop as JavaScript. Gives the instruction to go on from, or -1 to suspend. */
function repeat(frame: LuaFrame, start: number, iterations: number): number {
  const { closure } = frame;
  const { depth } = state;
  let next = start;
  while (next === start) {
    tick();
    frame.hookedLine = -1;
    const loop = hotLoop(closure.prototype!, start, iterations);
    if (loop === null) break;
    // The frame's registers are out of date until the loop ends.
    liveCalls[depth] = closure;
    next = loop.call(closure, frame.registers, frame.varargs, depth);
    liveCalls[depth] = frame;
  }
  return next;
}

function leave(instruction: Instruction, r: Registers, depth: number): Results {
  const { op, a, b } = instruction;
  let results: Results;
  // No frame is saved, so a chain of tail calls vanishes whenever the stack moves to the heap.
  if (op === Op.TailCall) results = callAt(instruction, r);
  else {
    results = b === 0 ? NONE : b === 1 ? r[a] : gather(instruction, r, a);
    if (state.hook?.onReturn) fireHook(state.hook, "return");
  }
  state.depth = depth - 1;
  return results;
}

function lineOf({ closure }: LuaFrame, { origin }: Instruction): number {
  return closure.prototype!.bytecode.lines[origin];
}

function hookEntry(hook: Hook, frame: LuaFrame, resuming: boolean): void {
  if (resuming) frame.hookedLine = lineOf(frame, frame.closure.prototype!.code![frame.pc]);
  else if (hook.onCall) fireHook(hook, "call");
}

function hookInstruction(hook: Hook, frame: LuaFrame, instruction: Instruction): void {
  countInstruction(hook);
  // A loop's step and the test that follows it stand for one raw instruction, and make one event.
  const isStep = instruction.op === Op.ForStep || instruction.op === Op.IterateAgain;
  const line = lineOf(frame, instruction);
  if (!hook.onLine || isStep || line === frame.hookedLine) return;
  frame.hookedLine = line;
  fireHook(hook, "line", line);
}
