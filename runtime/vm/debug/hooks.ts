import type { Coroutine } from "../execution/coroutine.js";
import type { LuaError } from "../execution/lua-error.js";
import { type Hook, type HookEvent, liveCalls, state } from "../execution/state.js";
import type { LuaValue } from "../values/value.js";

/** Hears of all the Lua that runs, whatever hook the program sets. At an error, the failed calls are still live. */
export interface Debugger {
  lineReached(): void;
  /** By `pcall`, or by `xpcall` with its handler. */
  errorCaught(error: LuaError, handler: LuaValue): void;
  coroutineFailed(coroutine: Coroutine): void;
}

let attached: Debugger | undefined;
let programHook: Hook | undefined;
let firing = false;
let countdown = 0;

export const isHookRunning = (): boolean => firing;

export const currentHook = (): Hook | undefined => programHook;

export const attachedDebugger = (): Debugger | undefined => attached;

/** Attach it before any Lua runs: from then on all is interpreted, so that every call's locals can be reached. */
export function attachDebugger(listener: Debugger): void {
  attached = listener;
  setHook(programHook);
}

const joined = (listener: Debugger, hook: Hook | undefined): Hook => ({
  onCall: hook?.onCall ?? false,
  onReturn: hook?.onReturn ?? false,
  onLine: true,
  count: hook?.count ?? 0,
  fire(event, line) {
    if (event === "line") listener.lineReached();
    if (event !== "line" || hook?.onLine) hook?.fire(event, line);
  },
});

/** No hook hears of the Lua that `action` runs. */
export function withoutHooks<T>(action: () => T): T {
  const wasFiring = firing;
  firing = true;
  try {
    return action();
  } finally {
    firing = wasFiring;
  }
}

/**
 * Sets the one hook of the process. While there is one, calls are interpreted; a native that sets it should go on
 * through `withSavedFrames`, so that its callers are interpreted too.
 */
export function setHook(hook: Hook | undefined): void {
  programHook = hook;
  state.hook = attached ? joined(attached, hook) : hook;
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
