// Lua's functions, as JavaScript gets them.
import { perRuntime } from "../request/per-runtime.js";
import type { Runtime } from "../request/runtime.js";
import type { LuaFunction } from "../vm/index.js";
import { isTurnOverdue, nextTurn } from "./event-loop.js";
import { ExposedFunction, type JavaScriptFunction } from "./expose.js";
import { Call, invoke } from "./invoke.js";
import { isNatural } from "./members.js";

/**
 * "async" resolves to the list of the results. "direct" is for code that knows nothing of Lua: it runs at once and
 * gives the first result, or a promise of that if it waits.
 */
export type CallbackStyle = "async" | "direct";

/** So that a Lua function that went to JavaScript comes back as itself. */
export const luaFunctionBehind = perRuntime(() => new WeakMap<object, LuaFunction>());

/** And so that it is the same function each time that it goes. */
const callbacksOf = perRuntime(() => ({
  async: new WeakMap<LuaFunction, JavaScriptFunction>(),
  direct: new WeakMap<LuaFunction, JavaScriptFunction>(),
}));

/** An emitter ignores what its listeners return, and a sandbox's failure must not end the process. */
function harmless<T>(runtime: Runtime, promise: Promise<T>): Promise<T> {
  if (runtime.options.sandbox) promise.catch(() => {});
  return promise;
}

/** A script can have a module call it back again and again, and must not shut the event loop out that way. */
function callAsync(runtime: Runtime, callee: LuaFunction, args: unknown[]): Promise<unknown[]> {
  const mustWait = runtime.options.sandbox && !runtime.scheduler.inLua && isTurnOverdue();
  return mustWait ? nextTurn().then(() => invoke(runtime, callee, args)) : invoke(runtime, callee, args);
}

function callDirectly(runtime: Runtime, callee: LuaFunction, args: unknown[]): unknown {
  const mayThrow = runtime.scheduler.inLua || !runtime.options.sandbox;
  const call = new Call(runtime, {});
  call.start(callee, args, true);
  if (call.state === "resolved") return (call.outcome as unknown[])[0];
  if (call.state === "rejected" && mayThrow) throw call.outcome;
  const firstResult = call.promise().then(([first]) => first);
  return harmless(runtime, firstResult);
}

export function functionToJavaScript(runtime: Runtime, callee: LuaFunction, style: CallbackStyle): JavaScriptFunction {
  if (callee instanceof ExposedFunction && isNatural(runtime) && callee.standsAlone) return callee.target;
  const callbacks = callbacksOf(runtime)[style];
  let callback = callbacks.get(callee);
  if (callback === undefined) {
    callback =
      style === "async"
        ? (...args) => harmless(runtime, callAsync(runtime, callee, args))
        : (...args) => callDirectly(runtime, callee, args);
    callbacks.set(callee, callback);
    luaFunctionBehind(runtime).set(callback, callee);
    runtime.scheduler.supervisor?.exported(callee);
  }
  return callback;
}
