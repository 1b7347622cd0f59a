import { perRuntime } from "../request/per-runtime.js";
import type { Runtime } from "../request/runtime.js";
import {
  functionTable,
  IndexableFunction,
  LuaError,
  type LuaFunction,
  type LuaValue,
  type Native,
} from "../vm/index.js";
import { refuel } from "../vm/index.js";
import { awaitPromise, isPromise, javaScriptError } from "./await.js";
import { isBuilder } from "./builder.js";
import { luaFunctionBehind } from "./callbacks.js";
import { checkSafeToGive, isNatural, isPlainObject } from "./members.js";
import { indexObject } from "./natural.js";
import { listToJavaScript } from "./to-javascript.js";
import { toLua } from "./to-lua.js";

export type JavaScriptFunction = (...args: unknown[]) => unknown;

/** What a function is a member of. */
export interface Owner {
  /** The function's `this`. */
  readonly object: object;
  /** The object as Lua sees it, which a call with a colon passes first. */
  readonly self: LuaValue;
}

interface Call {
  readonly runtime: Runtime;
  controller?: AbortController;
}

let currentCall: Call | undefined;

function callUnderWay(caller: string): Call {
  if (currentCall !== undefined) return currentCall;
  throw new Error(`${caller}() works only in a function that Lua called, before its first await`);
}

/** The world whose Lua called this module function. `caller` names who asks, in the error. */
export const callingRuntime = (caller: string): Runtime => callUnderWay(caller).runtime;

/**
 * The signal that aborts when the light thread that called this module function is killed, or its request ends.
 * Read it before the function's first `await`.
 */
export function luaSignal(): AbortSignal {
  return (callUnderWay("luaSignal").controller ??= new AbortController()).signal;
}

/** Call it whenever the application's code has returned to Lua. It may have closed the world, or taken long. */
export function checkStillAllowed({ scheduler, limits }: Runtime): void {
  if (scheduler.isClosed || scheduler.current?.group.isInterrupted) {
    const error = new LuaError("the call was ended");
    error.uncatchable = true;
    throw error;
  }
  if (limits.maxCpu > 0 || scheduler.supervisor !== undefined) refuel();
}

/** Runs the application's code for Lua, such as a getter. What it throws becomes a Lua error. */
export function callJavaScript<T>(runtime: Runtime, action: () => T): T {
  try {
    return action();
  } catch (thrown) {
    throw thrown instanceof LuaError ? thrown : javaScriptError(thrown);
  } finally {
    checkStillAllowed(runtime);
  }
}

export class ExposedFunction extends IndexableFunction {
  // Private, so that the walk that measures Lua's memory stops here.
  readonly #target: JavaScriptFunction;

  constructor(
    run: Native,
    runtime: Runtime,
    target: JavaScriptFunction,
    /** It needs no `this`, so JavaScript can be given the target back. */
    readonly standsAlone: boolean,
  ) {
    super(run, functionMetatable(runtime));
    this.#target = target;
  }

  get target(): JavaScriptFunction {
    return this.#target;
  }
}

const functionMetatable = perRuntime((runtime) => {
  const metatable = functionTable({
    __index: (self, key) => indexObject(runtime, { object: (self as ExposedFunction).target, self }, key),
  });
  metatable.set("__metatable", "JavaScript function");
  return metatable;
});

export function exposeFunction(runtime: Runtime, target: JavaScriptFunction, owner?: Owner): LuaFunction {
  if (runtime.options.sandbox) checkSafeToGive(target);
  const natural = isNatural(runtime);
  const style = natural && owner !== undefined && !isPlainObject(owner.object) ? "direct" : "async";
  const convert = (value: unknown) => toLua(runtime, value);
  const run: Native = (...args) => {
    const values = listToJavaScript(runtime, args, style, owner !== undefined && args[0] === owner.self ? 1 : 0);
    const outerCall = currentCall;
    const call: Call = (currentCall = { runtime });
    let result: unknown;
    try {
      result = target.apply(owner?.object, values);
    } catch (thrown) {
      throw javaScriptError(thrown);
    } finally {
      currentCall = outerCall;
      checkMayGoOn(runtime, call, result);
    }
    if (!isPromise(result) || (natural && isBuilder(result))) return toLua(runtime, result);
    return awaitPromise(runtime, result, convert, () => call.controller?.abort());
  };
  return new ExposedFunction(run, runtime, target, owner === undefined || Object.keys(target).length > 0);
}

/** If Lua is stopped here, nobody will wait for the result. */
function checkMayGoOn(runtime: Runtime, call: Call, result: unknown): void {
  try {
    checkStillAllowed(runtime);
  } catch (stopped) {
    if (result instanceof Promise) result.catch(() => {});
    call.controller?.abort();
    throw stopped;
  }
}

const freeFunctions = perRuntime(() => new WeakMap<object, LuaFunction>());

export function functionToLua(runtime: Runtime, target: JavaScriptFunction, owner: Owner | undefined): LuaFunction {
  const known = luaFunctionBehind(runtime).get(target) ?? (owner ? undefined : freeFunctions(runtime).get(target));
  if (known !== undefined) return known;
  const exposed = exposeFunction(runtime, target, owner);
  if (owner === undefined) freeFunctions(runtime).set(target, exposed);
  return exposed;
}
