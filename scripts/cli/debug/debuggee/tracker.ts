import type { Runtime } from "../../../../runtime/request/runtime.js";
import { type Coroutine, type Debugger, isHookRunning, isStoppingPlace } from "../../../../runtime/vm/index.js";
import { liveCoroutines, liveStack, type LuaError, type LuaValue } from "../../../../runtime/vm/index.js";
import { runningCoroutine, runningLevel, type StackLevel, type Vm } from "../../../../runtime/vm/index.js";
import type { ErrorFilter } from "../messages.js";
import { Breakpoints } from "./breakpoints.js";
import { type Fate, fateInHandler, fateOfCoroutine, isPassedOn, stackOf, textOf } from "./errors.js";
import { type Origin, Sources } from "./sources.js";
import type { Step } from "./step.js";
import type { Cause } from "./stop.js";
import { type Thread, Threads, workerThread } from "./threads.js";

export interface TrackerEvents {
  /** Before each line: the moment to take in what the editor has sent. */
  poll(): void;
  print(text: string): void;
  /** Returns when the program is to go on. */
  stop(cause: Cause): void;
}

/** Follows the running Lua, and decides where it stops. */
export class Tracker implements Debugger {
  readonly sources = new Sources();
  readonly threads = new Threads();
  readonly breakpoints = new Breakpoints();
  errorFilters: readonly ErrorFilter[] = [];
  /** A stop that is due at the next line. */
  due: "entry" | "pause" | undefined = undefined;
  /** A step outlasts the stops of other threads. */
  steps: Step[] = [];
  /** The world that was made or has run last. */
  latest: Runtime | undefined = undefined;
  private readonly runtimes = new WeakMap<Vm, Runtime>();

  constructor(private readonly events: TrackerEvents) {}

  watch(runtime: Runtime): void {
    this.runtimes.set(runtime.vm, (this.latest = runtime));
    this.sources.watch(runtime.vm);
  }

  lineReached(): void {
    this.events.poll();
    const runtime = this.runningWorld();
    if (runtime === undefined) return;
    // This is how a light thread becomes known.
    this.threads.running((this.latest = runtime));
    const level = runningLevel();
    if (this.due !== "pause" && !isStoppingPlace(level)) return;
    const origin = this.sources.originOf(level.closure!.prototype!.bytecode);
    const hitBreakpointIds = this.hitBreakpoints(runtime, level, origin);
    const reason = hitBreakpointIds ? "breakpoint" : this.otherReason(runtime, level, origin);
    if (reason) this.stop({ reason, thread: this.runningThread(runtime), stack: liveStack(), hitBreakpointIds });
  }

  errorCaught(error: LuaError, handler: LuaValue): void {
    if (this.errorFilters.length > 0) this.raised(error, fateInHandler(error, handler));
  }

  coroutineFailed(coroutine: Coroutine): void {
    this.raised(coroutine.error!, fateOfCoroutine(coroutine));
  }

  private runningWorld(): Runtime | undefined {
    const coroutine = runningCoroutine();
    return coroutine && this.runtimes.get(coroutine.vm);
  }

  private runningThread(runtime: Runtime): Thread {
    return this.threads.running(runtime) ?? workerThread(runtime.request, liveCoroutines()[0]);
  }

  private hitBreakpoints(runtime: Runtime, level: StackLevel, origin: Origin | undefined): number[] | undefined {
    if (origin?.file === undefined) return undefined;
    const reached = this.breakpoints.reached(level, origin.file, level.line + origin.offset);
    if (reached.length === 0) return undefined;
    const context = { thread: this.runningThread(runtime), level };
    const hit = reached.filter((breakpoint) => breakpoint.hit(context, this.events.print));
    return hit.length > 0 ? hit.map(({ id }) => id) : undefined;
  }

  private otherReason(
    { request }: Runtime,
    level: StackLevel,
    origin: Origin | undefined,
  ): Cause["reason"] | undefined {
    if (this.due === "pause" || (this.due === "entry" && origin?.isBundled === false)) return this.due;
    if (this.steps.length === 0) return undefined;
    this.steps = this.steps.filter((step) => !step.isOver);
    const ended = this.steps.filter((step) => step.endsAt(level, request, origin !== undefined));
    if (ended.length === 0) return undefined;
    this.steps = this.steps.filter((step) => !ended.includes(step));
    return "step";
  }

  private raised(error: LuaError, fate: Fate | undefined): void {
    const runtime = this.runningWorld();
    if (runtime === undefined || fate === undefined || isHookRunning()) return;
    // With "all", what is passed on has been stopped at already.
    const isWanted = this.errorFilters.includes("all") ? !isPassedOn(error) : this.errorFilters.includes(fate as never);
    if (!isWanted) return;
    const stack = stackOf(error);
    if (!stack.some(({ closure }) => closure && this.sources.originOf(closure.prototype!.bytecode))) return;
    const described = { message: textOf(error), isCaught: fate === "caught" };
    this.stop({ reason: "exception", thread: this.runningThread(runtime), stack, error: described });
  }

  private stop(cause: Cause): void {
    this.steps = this.steps.filter((step) => step.outlastsStopIn(cause.thread));
    this.due = undefined;
    this.events.stop(cause);
  }
}
