import { dataViews } from "../modules/cjson/settings.js";
import { Failure } from "../request/failure.js";
import { callInPhase } from "../request/immediate-phases.js";
import { perRuntime } from "../request/per-runtime.js";
import type { Runtime } from "../request/runtime.js";
import { Interop, type LuaFunction, type LuaValue, type Results } from "../vm/index.js";
import { checkStillAllowed } from "./expose.js";
import { dataToLua } from "./natural.js";

function callFromOutside(runtime: Runtime, callee: LuaFunction, args: LuaValue[]): Results {
  // The request that made the callback may be long gone.
  const request = runtime.detachedRequest();
  const outcome = callInPhase(request, "timer", callee, args);
  request.close();
  if (outcome instanceof Failure) throw outcome.error;
  return outcome;
}

/** fengari-interop shows a userdata or a coroutine as a function, which must not come back to Lua as one. */
export const luaValueBehind = perRuntime(() => new WeakMap<object, LuaValue>());

/** fengari-interop, which remembers the live objects of one runtime. */
export const interopOf = perRuntime((runtime): Interop => {
  if (runtime.options.sandbox) throw new TypeError("a sandbox has no live objects");
  const interop = new Interop(runtime.vm, callFromOutside.bind(undefined, runtime), () => checkStillAllowed(runtime));
  dataViews.set(interop.objectMetatable, (userdata) => dataToLua(runtime, interop.unwrap(userdata)));
  return interop;
});
