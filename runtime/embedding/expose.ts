import type { Runtime } from "../request/runtime.js";
import { type LuaFunction, type LuaTable, nativeFunction } from "../vm/index.js";
import { awaitPromise, isPromise, javaScriptError } from "./await.js";
import { toJavaScript } from "./to-javascript.js";
import { toLua } from "./to-lua.js";

export type JavaScriptFunction = (...args: unknown[]) => unknown;

interface Call {
  controller?: AbortController;
}

let currentCall: Call | undefined;

/**
 * The signal that aborts when the light thread that called this module function is killed, or its request ends.
 * Read it before the function's first `await`.
 */
export function luaSignal(): AbortSignal {
  if (currentCall === undefined) {
    throw new Error("luaSignal() works only in a function that Lua called, before its first await");
  }
  return (currentCall.controller ??= new AbortController()).signal;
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
    const call: Call = (currentCall = {});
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
