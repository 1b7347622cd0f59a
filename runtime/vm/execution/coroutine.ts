import { toLuaError } from "../debug/errors.js";
import { attachedDebugger } from "../debug/hooks.js";
import { failedLevels, type StackLevel } from "../debug/stack.js";
import type { LuaFunction } from "../values/function.js";
import { NONE, type Results } from "../values/value.js";
import type { Vm } from "../vm.js";
import { runWith } from "./call.js";
import { drive } from "./driver.js";
import { type Frame, Segment } from "./frame.js";
import { noteCreation, noteRelease } from "./freeze.js";
import { forgetReturnedCalls } from "./leftovers.js";
import type { LuaError } from "./lua-error.js";
import { MAY_BLOCK, MAY_YIELD, saveFrame, state, SUSPEND, Suspension } from "./state.js";

/** A blocked coroutine counts as running, as in ngx_lua. */
export type CoroutineStatus = "suspended" | "running" | "normal" | "dead";

/** Why a resumption ended. */
export type Outcome = "returned" | "yielded" | "blocked" | "failed";

class Start implements Frame {
  caller: Frame | undefined = undefined;

  constructor(private readonly body: LuaFunction) {}

  resume(args: Results): Results {
    return runWith(this.body, args);
  }
}

export class Coroutine extends Segment {
  status: CoroutineStatus = "suspended";
  /** What it returned or yielded last. */
  results: Results = NONE;
  error: LuaError | undefined = undefined;
  /** The stack at the moment of the error. */
  failedLevels: StackLevel[] | undefined = undefined;
  /** The coroutine that this one has resumed and is waiting for. */
  child: Coroutine | undefined = undefined;
  /** For the scheduler's use. */
  owner: unknown = undefined;

  constructor(
    readonly vm: Vm,
    body: LuaFunction,
  ) {
    super();
    this.top = new Start(body);
    this.size = 1;
    noteCreation(this);
  }

  get type(): "thread" {
    return "thread";
  }

  /** Ends a coroutine that is not on the JavaScript stack, with those it is waiting for. */
  abandon(): void {
    noteRelease(this);
    this.child?.abandon();
    this.child = this.top = undefined;
    this.status = "dead";
  }
}

export const runningCoroutine = (): Coroutine | undefined => state.coroutine;

/** Runs a coroutine that is new, has yielded or is blocked. It never throws, and may be called from inside a native. */
export function resume(coroutine: Coroutine, values: Results): Outcome {
  if (state.fuel > coroutine.vm.tank) state.fuel = coroutine.vm.tank;
  if (state.coroutine !== undefined) return enter(coroutine, values, MAY_YIELD | MAY_BLOCK);
  coroutine.vm.onEntry?.();
  const outcome = enter(coroutine, values, MAY_YIELD | MAY_BLOCK);
  noteRelease(coroutine);
  if (state.sawLongString && coroutine.status === "dead") forgetReturnedCalls();
  return outcome;
}

function enter(coroutine: Coroutine, values: Results, permissions: number): Outcome {
  const { coroutine: outer, vm: outerVm, permissions: outerPermissions, depth } = state;
  state.coroutine = coroutine;
  state.vm = coroutine.vm;
  state.permissions = permissions;
  coroutine.status = "running";
  try {
    const results = drive(coroutine, values);
    if (results !== SUSPEND) {
      coroutine.results = results;
      coroutine.status = "dead";
      return "returned";
    }
    if (state.suspension === Suspension.Block) return "blocked";
    coroutine.results = state.yielded;
    coroutine.status = "suspended";
    return "yielded";
  } catch (thrown) {
    coroutine.error = toLuaError(thrown);
    coroutine.failedLevels = failedLevels(coroutine, coroutine.error);
    attachedDebugger()?.coroutineFailed(coroutine);
    coroutine.abandon();
    return "failed";
  } finally {
    state.coroutine = outer;
    state.vm = outerVm;
    state.permissions = outerPermissions;
    state.depth = depth;
  }
}

type Finish = (outcome: Exclude<Outcome, "blocked">, child: Coroutine) => Results;

class AwaitChild implements Frame {
  caller: Frame | undefined = undefined;

  constructor(
    private readonly child: Coroutine,
    private readonly finish: Finish,
  ) {}

  resume(values: Results): Results {
    return resumeChild(this.child, values, this.finish);
  }
}

/**
 * The core of `coroutine.resume`, for a native to return. When the child blocks, the caller blocks with it, and
 * `finish` runs only once the child has yielded, returned or failed.
 */
export function resumeChild(child: Coroutine, values: Results, finish: Finish): Results {
  const parent = state.coroutine;
  if (parent !== undefined) {
    parent.status = "normal";
    parent.child = child;
  }
  const outcome = enter(child, values, MAY_YIELD | (state.permissions & MAY_BLOCK));
  if (outcome === "blocked") return saveFrame(new AwaitChild(child, finish));
  if (parent !== undefined) {
    parent.status = "running";
    parent.child = undefined;
  }
  if (outcome === "failed" && child.error!.uncatchable) throw child.error;
  return finish(outcome, child);
}
