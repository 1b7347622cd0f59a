import { Op } from "../bytecode/instruction.js";
import type { Coroutine } from "../execution/coroutine.js";
import { type Frame, Segment } from "../execution/frame.js";
import type { LuaError } from "../execution/lua-error.js";
import { liveCalls, livePcs, state } from "../execution/state.js";
import type { Bytes } from "../values/bytes.js";
import { LuaFunction } from "../values/function.js";
import { calleeName, type VariableName } from "./names.js";

/** One active call, as the debug library sees it. */
export class StackLevel {
  caller: StackLevel | undefined = undefined;

  constructor(
    /** Absent for a native. */
    readonly closure: LuaFunction | undefined,
    readonly pc = 0,
    /** Absent while the call runs as compiled code, which keeps its locals to itself. */
    readonly frame?: Frame,
  ) {}

  /** -1 for a native. */
  get line(): number {
    const prototype = this.closure?.prototype;
    return prototype ? prototype.bytecode.lines[prototype.code![this.pc].origin] : -1;
  }

  /** The file or label, as messages show it. */
  get source(): Bytes {
    return this.closure ? shortSource(this.closure.prototype!.bytecode.source) : "[C]";
  }

  /** A native is found in its caller's registers, unless that is running as compiled code. */
  get func(): LuaFunction | undefined {
    if (this.closure !== undefined) return this.closure;
    const { caller } = this;
    const instruction = caller?.closure?.prototype!.code![caller.pc];
    const callee = instruction?.op === Op.Call ? caller!.frame?.registers?.[instruction.a] : undefined;
    return callee instanceof LuaFunction && callee.prototype === undefined ? callee : undefined;
  }

  /** What the caller called this function. */
  get name(): VariableName | undefined {
    const prototype = this.caller?.closure?.prototype;
    return prototype && calleeName(prototype, prototype.code![this.caller!.pc]);
  }
}

const MAX_SOURCE_LENGTH = 59;

export function shortSource(source: Bytes): Bytes {
  if (source[0] === "=") return source.slice(1, MAX_SOURCE_LENGTH + 1);
  if (source[0] === "@") {
    return source.length - 1 > MAX_SOURCE_LENGTH ? `...${source.slice(3 - MAX_SOURCE_LENGTH)}` : source.slice(1);
  }
  const line = /^[^\0-\x1f]{0,48}/.exec(source)![0];
  return `[string "${line.length < source.length ? `${line.slice(0, 45)}...` : line}"]`;
}

const liveLevel = (entry: LuaFunction | Frame, pc: number): StackLevel =>
  entry instanceof LuaFunction ? new StackLevel(entry, pc) : new StackLevel(entry.closure, pc, entry);

function addSavedFrames(segment: Segment, levels: StackLevel[], limit: number): void {
  for (let frame = segment.top; frame !== undefined && levels.length < limit; frame = frame.caller) {
    if (frame.closure || frame.visible) levels.push(new StackLevel(frame.closure, frame.pc, frame));
  }
}

/** The calls of the coroutine whose innermost one is `liveCalls[top]`. */
function addLiveCalls(coroutine: Coroutine | undefined, top: number, levels: StackLevel[], limit: number): void {
  for (let depth = top; depth > 0 && levels.length < limit; depth--) {
    const entry = liveCalls[depth];
    if (entry instanceof Segment) addSavedFrames(entry, levels, limit);
    else if (entry === null) levels.push(new StackLevel(undefined));
    else {
      const level = liveLevel(entry, livePcs[depth]);
      if (level.closure!.prototype!.code![level.pc].op !== Op.TailCall) levels.push(level);
    }
    if (entry === coroutine) return;
  }
}

function linked(levels: StackLevel[]): StackLevel[] {
  for (let index = 1; index < levels.length; index++) levels[index - 1].caller = levels[index];
  return levels;
}

/** A coroutine's calls by level, up to `limit` of them. Level 0 is the native that is running, or that suspended it. */
export function stackLevels(coroutine = state.coroutine, limit = Infinity): StackLevel[] {
  if (coroutine?.failedLevels) return coroutine.failedLevels;
  const levels = [new StackLevel(undefined)];
  const base = coroutine ? liveCalls.lastIndexOf(coroutine, state.depth) : 0;
  if (base < 0) {
    addSavedFrames(coroutine!, levels, limit + 1);
    return levels.length > 1 ? linked(levels) : [];
  }
  let top = base;
  while (top < state.depth && !isCoroutine(liveCalls[top + 1])) top++;
  // One more than asked for, since a call's name comes from its caller.
  addLiveCalls(coroutine, top, levels, limit + 1);
  return linked(levels);
}

/** A light thread's calls, innermost first, through the coroutines that it has resumed. `limit` applies to each. */
export function nestedStack(coroutine: Coroutine | undefined, limit = Infinity): StackLevel[] {
  return coroutine === undefined ? [] : [...nestedStack(coroutine.child, limit), ...stackLevels(coroutine, limit)];
}

const isCoroutine = (entry: unknown): entry is Coroutine => entry instanceof Segment && entry.constructor !== Segment;

export const stackLevel = (level: number, coroutine = state.coroutine): StackLevel | undefined =>
  stackLevels(coroutine, level + 1)[level];

/** The stack of a coroutine that `error` is leaving. */
export const failedLevels = (coroutine: Coroutine, error: LuaError): StackLevel[] =>
  runningLevels(coroutine, error.fromNative ? [new StackLevel(undefined)] : []);

/** The coroutines that are on the JavaScript stack, outermost first. */
export const liveCoroutines = (): Coroutine[] => liveCalls.slice(1, state.depth + 1).filter(isCoroutine);

/** The calls of all those coroutines, innermost first. */
export const liveStack = (): StackLevel[] =>
  liveCoroutines()
    .reverse()
    .flatMap((coroutine, place) => (place === 0 ? runningLevels(coroutine, []) : stackLevels(coroutine)));

/** Only while a Lua function is on top of the JavaScript stack, as inside a line hook. */
export const runningLevel = (): StackLevel => liveLevel(liveCalls[state.depth] as Frame, livePcs[state.depth]);

function runningLevels(coroutine: Coroutine, levels: StackLevel[]): StackLevel[] {
  const running = runningInstruction();
  // LuaJIT forgets the line of `return failing_native()`; it is the one that a reader needs most.
  if (running?.op === Op.TailCall) levels.push(runningLevel());
  if (liveCalls.lastIndexOf(coroutine, state.depth) > 0) addLiveCalls(coroutine, state.depth, levels, Infinity);
  return linked(levels);
}

/** `file:line: ` of a level, or nothing when no Lua function is there. */
export function where(level: number): Bytes {
  const found = stackLevel(level);
  return found?.closure ? `${found.source}:${found.line}: ` : "";
}

/** The Lua function on top of the JavaScript stack, even if it is making a tail call. */
export function runningClosure(): LuaFunction | undefined {
  const entry = liveCalls[state.depth];
  if (entry === null || entry instanceof Segment) return undefined;
  return entry instanceof LuaFunction ? entry : entry.closure;
}

export const runningInstruction = () => runningClosure()?.prototype!.code![livePcs[state.depth]];

/** How many arguments the running native got, read from its caller; Infinity when the caller does not tell. */
export function argumentCount(): number {
  if (liveCalls[state.depth] === null) return livePcs[state.depth];
  const instruction = runningInstruction();
  if (instruction?.op !== Op.Call && instruction?.op !== Op.TailCall) return Infinity;
  return instruction.spread ? state.spreadCount : instruction.b;
}
