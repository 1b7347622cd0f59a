// What each runtime remembers of the objects that cross without being copied.
import { perRuntime } from "../request/per-runtime.js";
import { Failure } from "../request/failure.js";
import { callInPhase } from "../request/immediate-phases.js";
import { Interop, type LuaFunction } from "../vm/index.js";

export const interopOf = perRuntime((runtime) => {
  if (runtime.options.sandbox) throw new TypeError("a sandbox has no live objects");
  return new Interop(runtime.vm, (callee, args) => {
    // The request that made the callback may be long gone.
    const request = runtime.detachedRequest();
    const outcome = callInPhase(request, "timer", callee, args);
    request.close();
    if (outcome instanceof Failure) throw outcome.error;
    return outcome;
  });
});

/** So that a Lua function that went to JavaScript comes back as itself. */
export const luaFunctionBehind = perRuntime(() => new WeakMap<object, LuaFunction>());
