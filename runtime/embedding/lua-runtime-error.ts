import type { Runtime } from "../request/runtime.js";
import { type Bytes, decodeUtf8, LuaError, toBytes, typeName } from "../vm/index.js";
import { toJavaScript } from "./to-javascript.js";

/** A Lua error, a syntax error included, as JavaScript gets it. */
export class LuaRuntimeError extends Error {
  override readonly name = "LuaRuntimeError";

  constructor(
    message: string,
    /** What Lua raised, copied: usually the message, sometimes a table. */
    readonly value: unknown,
    /** Empty for a syntax error. */
    readonly traceback: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    if (traceback) this.stack = `${this.name}: ${message}\n${traceback}`;
  }
}

export function toJavaScriptError(runtime: Runtime, { value, cause }: LuaError, traceback: Bytes = ""): Error {
  const message: string = decodeUtf8(toBytes(value) ?? `(error object is a ${typeName(value)} value)`);
  let copy: unknown = message;
  try {
    copy = toJavaScript(runtime, value);
  } catch {
    // A table that cannot be copied must not hide the error itself.
  }
  return new LuaRuntimeError(message, copy, decodeUtf8(traceback), cause === undefined ? {} : { cause });
}

/** For an action that loads Lua, and so may throw a LuaError. */
export async function throwingToJavaScript<T>(runtime: Runtime, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (thrown) {
    throw thrown instanceof LuaError ? toJavaScriptError(runtime, thrown) : thrown;
  }
}
