import { Handler } from "../request/handler.js";
import type { Host } from "../request/host.js";
import { perRuntime } from "../request/per-runtime.js";
import type { Request } from "../request/request.js";
import type { Runtime } from "../request/runtime.js";
import type { Verdict } from "../request/verdict.js";
import { writeAll } from "../stdlib/io/descriptor.js";
import {
  type Bytes,
  callYieldable,
  LuaFunction,
  type LuaValue,
  nativeFunction,
  NONE,
  resultList,
} from "../vm/index.js";
import type { Results } from "../vm/index.js";
import { follow, unfollow } from "./abort.js";
import { forJavaScript, LuaRuntimeError, toJavaScriptError } from "./lua-runtime-error.js";
import { listToJavaScript } from "./to-javascript.js";
import { listToLua } from "./to-lua.js";

export interface InvokeOptions {
  readonly signal?: AbortSignal;
  readonly runSubrequest?: Host["runSubrequest"];
}

/** Calls that run inside one another, each on JavaScript's stack. */
const MAX_NESTING = 100;
/** Calls that a sandbox's scripts may have under way, through modules that call them back. */
const MAX_CALLBACKS = 4096;

const takesMemory = (value: unknown): boolean => typeof value === "object" || typeof value === "string";

const writeToStandardOutput = (bytes: Bytes): void => writeAll(1, bytes);

/** A world's calls that are under way. Most end as they start, and never cost a place in the set. */
interface Calls {
  readonly starting: Call[];
  readonly waiting: Set<Call>;
  /** How many of them Lua has set off. */
  callbacks: number;
}

const callsOf = perRuntime((runtime) => {
  const calls: Calls = { starting: [], waiting: new Set(), callbacks: 0 };
  runtime.onClose(() => {
    for (const call of [...calls.starting, ...calls.waiting]) {
      call.abort(new Error("the Lua runtime was closed before the call ended"));
    }
  });
  return calls;
});

class CallHandler extends Handler {
  /** Cleared at the end: Lua may keep an ended thread, which must not keep the caller's promise alive. */
  call: Call | undefined = undefined;
  results: Results = NONE;

  protected override entryReturned(results: Results): void {
    this.results = results;
  }
}

/** The call from JavaScript whose Lua is running. */
export function callOf({ scheduler }: Runtime): Call | undefined {
  const group = scheduler.current?.group;
  return group instanceof CallHandler ? group.call : undefined;
}

/** A call of Lua, as a request of its own. It has its outcome once all of the request's threads have ended. */
export class Call {
  state: "pending" | "resolved" | "rejected" = "pending";
  /** The list of results, or the reason. */
  outcome: unknown = undefined;
  private readonly calls: Calls;
  private readonly request: Request;
  private readonly handler: CallHandler;
  private readonly signal: AbortSignal | undefined;
  private readonly isCallback: boolean;
  /** The call whose Lua set this one off, through a module. */
  private parent: Call | undefined;
  private onSettled: (() => void) | undefined = undefined;

  constructor(
    private readonly runtime: Runtime,
    { signal, runSubrequest }: InvokeOptions,
  ) {
    this.calls = callsOf(runtime);
    this.request = runtime.detachedRequest({ write: runtime.options.stdout ?? writeToStandardOutput, runSubrequest });
    this.handler = this.request.handler = new CallHandler(this.request, (verdict) => this.conclude(verdict), true);
    this.handler.call = this;
    // What Lua sets off through a module ends no later than that Lua must.
    this.isCallback = runtime.scheduler.inLua;
    this.handler.deadline = runtime.scheduler.current?.group.deadline ?? Infinity;
    this.parent = callOf(runtime);
    this.signal = signal ?? this.parent?.signal;
  }

  /** While other Lua of the world is running, it waits for that to stop, unless `atOnce`. */
  start(callee: LuaValue, args: readonly unknown[], atOnce = false): void {
    const { runtime, signal, calls } = this;
    if (this.isCallback) calls.callbacks++;
    if (runtime.exiting) return this.abort(new Error("this Lua runtime is closed"));
    if (signal?.aborted) return this.abort(signal.reason);
    if (
      calls.starting.length >= MAX_NESTING ||
      (runtime.options.sandbox && this.isCallback && calls.callbacks > MAX_CALLBACKS)
    ) {
      return this.abort(new RangeError("too many Lua callbacks are under way"));
    }
    if (signal) follow(signal, this);
    const outerRequest = runtime.request;
    calls.starting.push(this);
    try {
      const [body, values] = this.entryFor(callee, args);
      if (atOnce) this.handler.startAtOnce(body, values);
      else this.handler.start(body, values);
    } catch (thrown) {
      this.abort(forJavaScript(runtime, thrown));
    } finally {
      calls.starting.pop();
      if (this.state === "pending") calls.waiting.add(this);
      if (this.isCallback) runtime.request = outerRequest;
    }
  }

  promise(): Promise<unknown[]> {
    if (this.state === "resolved") return Promise.resolve(this.outcome as unknown[]);
    return new Promise((resolve, reject) => {
      this.onSettled = () => (this.state === "resolved" ? resolve(this.outcome as unknown[]) : reject(this.outcome));
      if (this.state === "rejected") this.onSettled();
    });
  }

  /** Whether a timer or a signal may have to end it. */
  get canBeEnded(): boolean {
    return this.signal !== undefined || this.handler.deadline < Infinity;
  }

  abort(reason: unknown): void {
    if (this.state !== "pending") return;
    this.handler.isInterrupted = true;
    this.settle("rejected", reason);
  }

  private conclude(verdict: Verdict): void {
    const { runtime } = this;
    if (verdict.kind !== "done") return this.settle("rejected", errorOf(runtime, verdict));
    try {
      this.settle("resolved", listToJavaScript(runtime, resultList(this.handler.results)));
    } catch (thrown) {
      this.settle("rejected", forJavaScript(runtime, thrown));
    }
  }

  /** The entry thread's function and arguments. */
  private entryFor(callee: LuaValue, args: readonly unknown[]): [LuaFunction, readonly LuaValue[]] {
    const { runtime } = this;
    if (runtime.limits.maxMemory > 0 && !this.isCallback && args.some(takesMemory)) {
      // Converted inside the call, the arguments count as the world's memory.
      return [nativeFunction(() => callYieldable(callee, listToLua(runtime, args))), NONE];
    }
    const body = callee instanceof LuaFunction ? callee : nativeFunction((...values) => callYieldable(callee, values));
    return [body, listToLua(runtime, args)];
  }

  private settle(state: "resolved" | "rejected", outcome: unknown): void {
    if (this.state !== "pending") return;
    const { calls } = this;
    this.state = state;
    this.outcome = outcome;
    this.handler.call = undefined;
    this.handler.results = NONE;
    if (calls.waiting.size > 0) calls.waiting.delete(this);
    if (this.isCallback) calls.callbacks--;
    if (this.signal) unfollow(this.signal, this);
    this.request.close();
    // Else a module that catches errors would let its caller get round a limit.
    if (outcome instanceof LuaRuntimeError && outcome.limit !== undefined) this.parent?.abort(outcome);
    this.parent = undefined;
    this.onSettled?.();
    this.onSettled = undefined;
  }
}

function errorOf(runtime: Runtime, verdict: Verdict): Error {
  const failure = "failure" in verdict ? verdict.failure : undefined;
  if (failure) return toJavaScriptError(runtime, failure.error, failure.traceback);
  const ending = "status" in verdict ? `with the status ${verdict.status}` : "in an internal redirect";
  return new Error(`the Lua code ended its request ${ending}`);
}

/** Resolves to the list of the results. */
export function invoke(
  runtime: Runtime,
  callee: LuaValue,
  args: readonly unknown[],
  options: InvokeOptions = {},
): Promise<unknown[]> {
  const call = new Call(runtime, options);
  call.start(callee, args);
  return call.promise();
}
