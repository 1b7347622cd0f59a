import { type Hook, type HookEvent, liveCalls, state } from "../execution/state.js";

let firing = false;
let countdown = 0;

export const isHookRunning = (): boolean => firing;

export const currentHook = (): Hook | undefined => state.hook;

/**
 * Sets the one hook of the process. While there is one, calls are interpreted; a native that sets it should go on
 * through `withSavedFrames`, so that its callers are interpreted too.
 */
export function setHook(hook: Hook | undefined): void {
  state.hook = hook;
  state.fuel = 0;
  countdown = hook?.count ?? 0;
}

export function fireHook(hook: Hook, event: HookEvent, line?: number): void {
  if (firing) return;
  firing = true;
  try {
    hook.fire(event, line);
  } finally {
    firing = false;
  }
}

/** A native has no frame, so it is given a level of its own while the hook hears of its call. */
export function fireNativeCall(hook: Hook): void {
  const depth = state.depth;
  liveCalls[(state.depth = depth + 1)] = null;
  fireHook(hook, "call");
  state.depth = depth;
}

export function countInstruction(hook: Hook): void {
  if (hook.count === 0 || firing || --countdown > 0) return;
  countdown = hook.count;
  fireHook(hook, "count");
}
