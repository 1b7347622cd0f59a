import { luaError } from "../debug/errors.js";
import type { Results } from "../values/value.js";
import type { Frame } from "./frame.js";
import { MAY_BLOCK, MAY_YIELD, saveFrame, state, SUSPEND, Suspension } from "./state.js";

class Continuation implements Frame {
  caller: Frame | undefined = undefined;

  constructor(
    readonly resume: (results: Results) => Results,
    readonly held: unknown,
  ) {}
}

/**
 * Continues a native after something that may suspend: `next` gets the results, at once or after the resumption, and
 * may itself throw or suspend. The native must return what this returns. `held` is any large data that only `next`
 * keeps alive, for measuring a world's memory.
 */
export function andThen(results: Results, next: (results: Results) => Results, held?: unknown): Results {
  return results === SUSPEND ? saveFrame(new Continuation(next, held)) : next(results);
}

export const canYield = (): boolean => (state.permissions & MAY_YIELD) !== 0;

export const canBlock = (): boolean => (state.permissions & MAY_BLOCK) !== 0;

const boundaryError = () => luaError("attempt to yield across C-call boundary");

/** Call it before starting an operation that `block` will wait for. */
export function assertCanBlock(): void {
  if (!canBlock()) throw boundaryError();
}

/** Return this from a native to suspend up to the nearest `resume`, through any coroutines that `resumeChild` runs. */
export function block(): Results {
  assertCanBlock();
  state.suspension = Suspension.Block;
  return SUSPEND;
}

/** Return this from a native to hand `values` to whoever resumed the running coroutine. */
export function yieldValues(values: Results): Results {
  if (!canYield()) throw boundaryError();
  state.suspension = Suspension.Yield;
  state.yielded = values;
  return SUSPEND;
}

/** Runs `next` once the callers are on the heap, where their locals can be reached and hooks apply to them. */
export function withSavedFrames(next: () => Results): Results {
  state.suspension = Suspension.Unwind;
  return andThen(SUSPEND, next);
}
