import type { Runtime } from "../request/runtime.js";
import { type LuaFunction, type LuaTable, nativeFunction } from "../vm/index.js";
import { awaitPromise, isPromise, javaScriptError } from "./await.js";
import { toJavaScript } from "./to-javascript.js";
import { toLua } from "./to-lua.js";

export type JavaScriptFunction = (...args: unknown[]) => unknown;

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

/** `module` is the table that the function is a field of, which `module:name()` passes first. */
export function exposeFunction(
  runtime: Runtime,
  target: JavaScriptFunction,
  owner: object | undefined,
  module?: LuaTable,
): LuaFunction {
  return nativeFunction((...args) => {
    const values = (module && args[0] === module ? args.slice(1) : args).map((value) => toJavaScript(runtime, value));
    const outerCall = currentCall;
    const call: Call = (currentCall = { runtime });
    let result: unknown;
    try {
      result = target.apply(owner, values);
    } catch (thrown) {
      throw javaScriptError(thrown);
    } finally {
      currentCall = outerCall;
    }
    const convert = (value: unknown) => toLua(runtime, value);
    return isPromise(result) ? awaitPromise(runtime, result, convert, () => call.controller?.abort()) : convert(result);
  });
}
