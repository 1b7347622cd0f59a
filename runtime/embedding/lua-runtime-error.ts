import type { Runtime } from "../request/runtime.js";
import { LimitError, type LimitName } from "../scheduler/limit-error.js";
import { type Bytes, decodeUtf8, LuaError, toBytes, typeName } from "../vm/index.js";
import { toJavaScript } from "./to-javascript.js";

/** A Lua error, a syntax error included, as JavaScript gets it. */
export class LuaRuntimeError extends Error {
  override readonly name = "LuaRuntimeError";
  /** The limit that ended the call, if one did. */
  limit: LimitName | undefined = undefined;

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

export function toJavaScriptError(runtime: Runtime, error: LuaError, traceback: Bytes = ""): Error {
  const { value, cause } = error;
  const message: string = decodeUtf8(toBytes(value) ?? `(error object is a ${typeName(value)} value)`);
  let copy: unknown = message;
  try {
    copy = toJavaScript(runtime, value);
  } catch {
    // A table that cannot be copied must not hide the error itself.
  }
  const converted = new LuaRuntimeError(message, copy, decodeUtf8(traceback), cause === undefined ? {} : { cause });
  if (error instanceof LimitError) converted.limit = error.limit;
  return converted;
}

/** Whatever was thrown, as JavaScript is to get it. */
export const forJavaScript = (runtime: Runtime, thrown: unknown): unknown =>
  thrown instanceof LuaError ? toJavaScriptError(runtime, thrown) : thrown;

/** For an action that loads Lua, and so may throw a LuaError. */
export async function throwingToJavaScript<T>(runtime: Runtime, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (thrown) {
    throw forJavaScript(runtime, thrown);
  }
}
