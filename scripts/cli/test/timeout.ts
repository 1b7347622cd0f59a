import type { Runtime } from "../../../runtime/request/runtime.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { LightThread } from "../../../runtime/scheduler/light-thread.js";
import { andThen, LuaError, nestedStack, protectedCall, resultList, stackLevels } from "../../../runtime/vm/index.js";
import type { Bytes, LuaValue, Native, Results, StackLevel } from "../../../runtime/vm/index.js";
import { FRAMEWORK_SOURCE } from "./framework-code.js";

/** Little, so that a loop around a slow call, such as `socket.sleep`, is soon looked at. */
const FUEL = 64;
/** Milliseconds that other Lua, such as a mock server, may keep running before it counts as what holds the test up. */
const GRACE = 100;
const MAX_LEVELS = 20;

function describe(limit: number, stack: readonly StackLevel[]): Bytes {
  const calls = stack.filter(({ closure, source }) => closure && !source.startsWith(FRAMEWORK_SOURCE));
  const problem = `timed out after ${limit} ms`;
  if (calls.length === 0) return problem;
  const first = `${calls[0].source}:${calls[0].line}: ${problem}`;
  const lines = calls
    .slice(0, MAX_LEVELS)
    .map(({ source, line, name }) => `at ${source}:${line}${name ? ` in function '${name.name}'` : ""}`);
  return [first, ...(calls.length > 1 ? lines : [])].join("\n  ");
}

/**
 * The time of one function of a spec. An uncatchable error would end the light thread that all tests share. So an
 * ordinary one is raised, again at every call, loop iteration and wait, until the function has been left.
 */
class Deadline {
  private readonly time: number;
  private error: LuaError | undefined = undefined;
  private cancelAlarm: Cancel;
  private tank = 0;
  /** When each of the other threads was first found running too late. Some phases have no thread. */
  private readonly suspects = new Map<LightThread | undefined, number>();

  constructor(
    private readonly runtime: Runtime,
    private readonly thread: LightThread,
    private readonly limit: number,
  ) {
    thread.isInterruptible = true;
    this.time = runtime.clock.monotonic() + limit;
    this.cancelAlarm = runtime.clock.after(limit, this.ring);
  }

  /** For the watchdog: stops the running Lua if it is to blame. */
  check(): void {
    const now = this.runtime.clock.monotonic();
    if (now < this.time) return;
    const { current } = this.runtime.scheduler;
    if (current === this.thread) throw this.expire([]);
    if (!this.suspects.has(current)) this.suspects.set(current, now);
    if (now - this.suspects.get(current)! < GRACE) return;
    const error = this.expire(current ? nestedStack(current.coroutine) : stackLevels());
    this.thread.interrupt(error);
    throw error;
  }

  /** Gives the message of the timeout, if there was one. */
  end(): Bytes | undefined {
    this.cancelAlarm();
    if (this.error) {
      this.runtime.vm.tank = this.tank;
      return this.error.value as Bytes;
    }
    const excess = this.runtime.clock.monotonic() - this.time;
    return excess > 0 ? `timed out after ${this.limit} ms, and ended ${Math.ceil(excess)} ms later` : undefined;
  }

  private readonly ring = (): void => {
    this.cancelAlarm = this.runtime.clock.after(0, this.ring);
    this.thread.interrupt(this.expire([]));
  };

  /** `culprit` is the stack of other Lua that keeps the test from going on. */
  private expire(culprit: readonly StackLevel[]): LuaError {
    if (this.error) return this.error;
    const { vm } = this.runtime;
    this.tank = vm.tank;
    vm.tank = 0;
    return (this.error = new LuaError(describe(this.limit, [...culprit, ...nestedStack(this.thread.coroutine)])));
  }
}

/** An `xpcall` that has `limit` milliseconds, unless that is 0. Its first result is the message of a timeout. */
export function timedCall(runtime: Runtime, limit: number): Native {
  let deadline: Deadline | undefined;
  if (limit > 0) {
    const { vm } = runtime;
    const { watchdog } = vm;
    vm.tank = Math.min(vm.tank, FUEL);
    vm.watchdog = () => {
      watchdog?.();
      deadline?.check();
    };
  }
  function finish(results: Results): LuaValue[] {
    const timeout = deadline?.end();
    deadline = undefined;
    return [timeout, ...resultList(results)];
  }
  return (body, handler) => {
    if (limit > 0) deadline = new Deadline(runtime, runtime.thread, limit);
    return andThen(protectedCall(body, [], handler), finish);
  };
}
