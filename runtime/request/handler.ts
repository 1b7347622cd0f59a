import type { Runtime } from "./runtime.js";
import { type LightThread, threadOf } from "../scheduler/light-thread.js";
import { ThreadGroup } from "../scheduler/thread-group.js";
import { assertCanBlock, block, encodeUtf8, type LuaFunction, type LuaValue, NONE, stackLevels } from "../vm/index.js";
import type { Coroutine, Results, StackLevel } from "../vm/index.js";
import { Failure, MAX_COROUTINES } from "./failure.js";
import { LogLevel } from "./log.js";
import type { HandshakePhase, YieldingPhase } from "./phase.js";
import type { Request } from "./request.js";
import { exitVerdict, failureVerdict, NGX_ERROR, type Verdict } from "./verdict.js";

export interface HandlerOptions {
  /** The entry function's `...`. */
  readonly args?: readonly LuaValue[];
  /** Leaves the entry thread's error out of the log, for a caller that reports the verdict's `failure` itself. */
  readonly quiet?: boolean;
}

function ancestorStacks(thread: LightThread): StackLevel[][] {
  const stacks = [];
  for (let parent = thread.parent; parent && parent.status !== "dead"; parent = threadOf(parent)?.parent) {
    stacks.push(stackLevels(parent));
    if (stacks.length === MAX_COROUTINES) break;
  }
  return stacks;
}

/** One run of a phase that may wait: its light threads, and the verdict they come to. */
export class Handler extends ThreadGroup {
  /** The captures that its threads are waiting for. */
  pendingSubrequests = 0;
  /** What `ngx.on_abort` registered. */
  abortCallback: { readonly body: LuaFunction; readonly parent: Coroutine; started: boolean } | undefined = undefined;
  /** A verdict, or the argument of `ngx.exit`. */
  private ending: Verdict | number | undefined = undefined;

  constructor(
    readonly request: Request,
    private done: ((verdict: Verdict) => void) | undefined,
    private readonly quiet: boolean,
  ) {
    super(request.runtime.scheduler, request.runtime.vm, request.asyncContext);
  }

  /** For a native to return: ends all the threads, with a verdict or as `ngx.exit` does. */
  stop(ending: Verdict | number): Results {
    assertCanBlock();
    this.ending = ending;
    if (typeof ending === "number") this.request.exitCode = ending;
    this.close();
    return block();
  }

  cancel(): void {
    this.done = undefined;
    this.close();
  }

  runAbortCallback(): boolean {
    const callback = this.abortCallback;
    if (callback === undefined) return false;
    if (!callback.started) {
      callback.started = true;
      this.wake(this.addThread(callback.body, callback.parent), NONE);
    }
    return true;
  }

  protected activate(): void {
    this.request.runtime.request = this.request;
  }

  protected threadFailed(thread: LightThread): void {
    const failure = new Failure(thread.coroutine);
    const isEntry = thread.parent === undefined;
    const endsRequest = isEntry || failure.error.uncatchable;
    if (!(endsRequest && this.quiet)) {
      const report = `runtime error: ${failure.message}\n${failure.threadTraceback(ancestorStacks(thread))}`;
      this.request.log(LogLevel.Error, `lua ${isEntry ? "entry" : "user"} thread aborted: ${report}`);
    }
    if (!endsRequest) return;
    this.ending =
      this.pendingSubrequests > 0
        ? { kind: "close", status: NGX_ERROR, failure }
        : failureVerdict(this.request, failure);
    this.close();
  }

  protected ended(): void {
    const verdict = this.done && this.verdict();
    if (this.request.handler === this) this.request.handler = undefined;
    // Completing the response may have cancelled the handler.
    const { done } = this;
    // An ended thread may stay reachable, and must not keep its caller's state alive.
    this.done = undefined;
    if (verdict) done?.(verdict);
  }

  private verdict(): Verdict {
    const { request, ending } = this;
    try {
      if (typeof ending !== "object") return exitVerdict(request, ending);
      // Once there is output, a jump has nowhere to go.
      return ending.kind === "jump" && request.response.isCommitted ? exitVerdict(request, undefined) : ending;
    } catch (error) {
      // No Lua is left to take the Host's exception, and it would end the process.
      request.log(LogLevel.Alert, encodeUtf8(`cannot complete the response: ${String(error)}`));
      return { kind: "close", status: NGX_ERROR };
    }
  }
}

/** The handler of the running light thread. */
export const currentHandler = (runtime: Runtime): Handler => runtime.thread.group as Handler;

/** Runs a phase that may wait. `done` is called once, perhaps before this returns, unless the handler is cancelled. */
export function runPhase(
  request: Request,
  phase: YieldingPhase | HandshakePhase,
  body: LuaFunction,
  done: (verdict: Verdict) => void,
  options?: HandlerOptions,
): void {
  request.phase = phase;
  request.exitCode = undefined;
  request.handler = new Handler(request, done, options?.quiet ?? false);
  request.handler.start(body, options?.args ?? NONE);
}
