import { ARITHMETIC_EVENTS, type Instruction, Op } from "../bytecode/instruction.js";
import { instructionError } from "../debug/errors.js";
import { countInstruction, fireHook, fireNativeCall } from "../debug/hooks.js";
import { Box, LuaFunction } from "../values/function.js";
import { EMPTY_PART, LuaTable } from "../values/table.js";
import { firstResult, isList, isTruthy, type LuaValue, NONE, resultList, type Results } from "../values/value.js";
import { callable } from "./call.js";
import { hotLoop, hotResumption, newClosure } from "./entry.js";
import { getField, setField } from "./fields.js";
import type { Frame } from "./frame.js";
import { checkBoxStore } from "./freeze.js";
import { index, setIndex } from "./indexing.js";
import { advance, recogniseIterator, WALK_ENTRIES, WALK_INDICES } from "./iterators.js";
import { arithmetic, concatenate, equals, length, lessOrEqual, lessThan, modulo } from "./operators.js";
import { type Hook, liveCalls, livePcs, mustInterpret, saveFrame, state, SUSPEND, tick } from "./state.js";
import { callWithList, loopNumber, setList } from "./steps.js";

/** A register may also hold a Box or a spread; the instructions know which. */
type Registers = LuaValue[];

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
    const next = deliver(code[pc], pc, registers, results);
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
  const prototype = closure.prototype!;
  const code = prototype.code!;
  const depth = ++state.depth;
  liveCalls[depth] = frame;
  let pc = (livePcs[depth] = frame.pc);
  let next = resumeAt ?? 0;
  let results: Results;
  let iterations = 0;
  const { metered } = state.vm;
  if (state.hook !== undefined) hookEntry(state.hook, frame, resuming);
  if (!resuming) pc = -1;

  for (;;) {
    if (next <= pc) {
      tick();
      frame.hookedLine = -1;
      const loop = hotLoop(prototype, next, ++iterations);
      if (loop !== null) {
        // The frame's registers are out of date until the loop ends.
        liveCalls[depth] = closure;
        next = loop.call(closure, r, frame.varargs, depth);
        liveCalls[depth] = frame;
        if (next < 0) break;
      }
    }
    livePcs[depth] = pc = next++;
    const instruction = code[pc];
    const { a, b, c } = instruction;
    if (state.hook !== undefined) hookInstruction(state.hook, frame, instruction);
    // At a call, the watchdog would take the call to be under way, and clear its arguments.
    if (metered && instruction.op !== Op.Call) tick();

    // A case that is complete continues the loop; one that has `results` to deliver breaks.
    switch (instruction.op) {
      case Op.Move:
        r[a] = r[b];
        continue;
      case Op.NewBox:
        r[a] = new Box(r[a]) as never;
        continue;
      case Op.GetBox:
        r[a] = (r[b] as unknown as Box).value;
        continue;
      case Op.SetBox:
        checkBoxStore(r[a] as unknown as Box, r[b]);
        (r[a] as unknown as Box).value = r[b];
        continue;
      case Op.GetUpvalue:
        r[a] = closure.upvalues[b].value;
        continue;
      case Op.SetUpvalue:
        checkBoxStore(closure.upvalues[a], r[b]);
        closure.upvalues[a].value = r[b];
        continue;
      case Op.GetEnv:
        r[a] = closure.env;
        continue;
      case Op.GetField:
        results = getField(r[b], instruction);
        if (isList(results)) break;
        r[a] = results;
        continue;
      case Op.SetField:
        results = state.freeze ? setIndex(r[a], instruction.key, r[b]) : setField(r[a], instruction, r[b]);
        break;
      case Op.GetIndex:
        results = index(r[b], r[c]);
        break;
      case Op.SetIndex:
        results = setIndex(r[a], r[b], r[c]);
        break;
      case Op.NewTable: {
        const shape = instruction.shape!;
        r[a] = new LuaTable(EMPTY_PART, shape, shape.keys.length > 0 ? shape.keys.map(nothing) : EMPTY_PART);
        continue;
      }
      case Op.SetList:
        setList(r[a] as LuaTable, instruction, gather(instruction, r, a + 1));
        continue;
      case Op.Add:
      case Op.Subtract:
      case Op.Multiply:
      case Op.Divide:
      case Op.Modulo:
      case Op.Power: {
        const x = r[b];
        const y = r[c];
        const { op } = instruction;
        if (typeof x !== "number" || typeof y !== "number" || op === Op.Power) {
          results = arithmetic(ARITHMETIC_EVENTS[op], x, y);
          break;
        }
        if (op === Op.Add) r[a] = x + y;
        else if (op === Op.Subtract) r[a] = x - y;
        else r[a] = op === Op.Multiply ? x * y : op === Op.Divide ? x / y : modulo(x, y);
        continue;
      }
      case Op.Negate:
        results = arithmetic("__unm", r[b], r[b]);
        break;
      case Op.Not:
        r[a] = !isTruthy(r[b]);
        continue;
      case Op.Length:
        results = length(r[b]);
        break;
      case Op.Concat:
        results = concatenate(r.slice(b, c + 1));
        break;
      case Op.Jump:
      case Op.IterateAgain:
        next = instruction.target;
        continue;
      case Op.JumpIfTrue:
        if (isTruthy(r[a])) next = instruction.target;
        continue;
      case Op.JumpIfFalse:
        if (!isTruthy(r[a])) next = instruction.target;
        continue;
      case Op.Equal:
        results = equals(r[b], r[c]);
        break;
      case Op.Less:
        results = lessThan(r[b], r[c]);
        break;
      case Op.LessOrEqual:
        results = lessOrEqual(r[b], r[c]);
        break;
      case Op.Call:
        results = callAt(instruction, r);
        break;
      case Op.TailCall:
        // No frame is saved, so a chain of tail calls vanishes whenever the stack moves to the heap.
        results = callAt(instruction, r);
        state.depth = depth - 1;
        return results;
      case Op.Return:
        results = b === 0 ? NONE : b === 1 ? r[a] : gather(instruction, r, a);
        if (state.hook?.onReturn) fireHook(state.hook, "return");
        state.depth = depth - 1;
        return results;
      case Op.Vararg:
        results = frame.varargs;
        break;
      case Op.Closure: {
        const child = prototype.children[b];
        const boxes = child.upvalues.map(({ isLocal, index }) => (isLocal ? r[index] : closure.upvalues[index]));
        r[a] = newClosure(child, boxes as Box[], closure.env!);
        continue;
      }
      case Op.ForPrepare:
        r[a] = loopNumber(r[a], "initial value");
        r[a + 1] = loopNumber(r[a + 1], "limit");
        r[a + 2] = loopNumber(r[a + 2], "step");
        continue;
      case Op.ForTest: {
        const counter = r[a] as number;
        const limit = r[a + 1] as number;
        if ((r[a + 2] as number) >= 0 ? counter <= limit : counter >= limit) r[a + 3] = counter;
        else next = instruction.target;
        continue;
      }
      case Op.ForStep:
        r[a] = (r[a] as number) + (r[a + 2] as number);
        next = instruction.target;
        continue;
      case Op.IteratePrepare:
        r[a] = recogniseIterator(r[a], r[a + 1], r[a + 2]);
        if (r[a] === WALK_ENTRIES) r[a + 2] = 0;
        continue;
      case Op.Iterate:
        if (r[a] === WALK_ENTRIES || r[a] === WALK_INDICES) {
          if (!walk(instruction, r)) next = instruction.target;
          continue;
        }
        results = callable(r[a]).run(r[a + 1], r[a + 2]);
        break;
      case Op.Fail:
        throw instructionError(instruction.key);
    }
    if (results === SUSPEND) break;
    next = deliver(instruction, pc, r, results);
  }
  frame.pc = livePcs[depth];
  state.depth = depth - 1;
  return saveFrame(frame);
}

const nothing = (): LuaValue => undefined;

/** Completes an instruction with the results of what it called, and returns the next one's position. */
function deliver({ op, a, c, target }: Instruction, pc: number, r: Registers, results: Results): number {
  switch (op) {
    case Op.Call:
    case Op.Vararg:
      if (c < 0) r[a] = resultList(results) as never;
      else store(r, a, c, results);
      break;
    case Op.Iterate:
      store(r, a + 3, c, results);
      if ((r[a + 2] = r[a + 3]) === undefined) return target;
      break;
    case Op.Equal:
    case Op.Less:
    case Op.LessOrEqual:
      return isTruthy(firstResult(results)) === (a !== 0) ? target : pc + 1;
    case Op.SetField:
    case Op.SetIndex:
      break;
    default:
      r[a] = firstResult(results);
  }
  return pc + 1;
}

function store(r: Registers, first: number, count: number, results: Results): void {
  if (isList(results)) for (let i = 0; i < count; i++) r[first + i] = i < results.length ? results[i] : undefined;
  else for (let i = 0; i < count; i++) r[first + i] = i === 0 ? results : undefined;
}

function gather({ b, spread }: Instruction, r: Registers, first: number): LuaValue[] {
  if (!spread) return r.slice(first, first + b);
  const values = r.slice(first, first + b - 1);
  for (const value of r[first + b - 1] as unknown as LuaValue[]) values.push(value);
  return values;
}

function callAt(instruction: Instruction, r: Registers): Results {
  const { a, b } = instruction;
  if (state.hook?.onCall && r[a] instanceof LuaFunction && r[a].prototype === undefined) fireNativeCall(state.hook);
  if (instruction.spread || b > 3) return callWithList(r[a], gather(instruction, r, a + 1));
  const callee = callable(r[a]);
  if (b < 2) return b === 0 ? callee.run() : callee.run(r[a + 1]);
  return b === 2 ? callee.run(r[a + 1], r[a + 2]) : callee.run(r[a + 1], r[a + 2], r[a + 3]);
}

/** One step of a `pairs` or `ipairs` loop; false at its end. */
function walk({ a, c }: Instruction, r: Registers): boolean {
  const table = r[a + 1] as LuaTable;
  const cursor = (r[a + 2] = r[a] === WALK_ENTRIES ? advance(table, r[a + 2] as number) : (r[a + 2] as number) + 1);
  if (cursor === 0) return false;
  r[a + 3] = cursor > 0 ? cursor : table.shape.keys[~cursor];
  r[a + 4] = cursor > 0 ? table.get(cursor) : table.values[~cursor];
  for (let extra = 2; extra < c; extra++) r[a + 3 + extra] = undefined;
  return r[a + 4] !== undefined;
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
