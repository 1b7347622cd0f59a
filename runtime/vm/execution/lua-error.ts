import type { LuaValue } from "../values/value.js";
import { chargeFor, flatten, LARGE_STRING } from "./allocation.js";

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

  constructor(readonly value: LuaValue) {
    // A message may be a long string with a position joined to it, which would take its memory unseen, once read.
    if (typeof value === "string" && value.length > LARGE_STRING) flatten(chargeFor(value));
  }
}
