import type { LuaValue } from "../values/value.js";

/** A Lua error in flight. It is no `Error`, because capturing a JavaScript stack for each one is slow. */
export class LuaError {
  /** Passes through `pcall` and `coroutine.resume`, and so ends the whole light thread. */
  uncatchable = false;
  /** False when the running Lua instruction itself failed, not a native that it called. */
  fromNative = true;
  /** What `error` was given, when it put a position in front. */
  unpositioned: LuaValue = undefined;
  /** The JavaScript exception behind it, if any. */
  cause: unknown = undefined;

  constructor(readonly value: LuaValue) {}
}
