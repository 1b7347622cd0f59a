import type { LuaFunction } from "../values/function.js";
import type { LuaValue, Results } from "../values/value.js";
import type { LuaError } from "./lua-error.js";

/** A call that has left the JavaScript stack and waits, on the heap, for its callee's results. */
export interface Frame {
  caller: Frame | undefined;
  /** The Lua function that runs here; a native's frame has none. */
  readonly closure?: LuaFunction;
  readonly pc?: number;
  readonly registers?: unknown[];
  readonly varargs?: readonly LuaValue[];
  /** Whether the debug library counts a native's frame as a level. */
  readonly visible?: boolean;
  resume(results: Results): Results;
  /** Present on a frame that catches errors. It runs while the failed calls can still be inspected. */
  recover?(error: LuaError): Results;
}

/** A chain of waiting frames, innermost first. */
export class Segment {
  top: Frame | undefined = undefined;
  size = 0;
}
