import { Failure } from "../request/failure.js";
import { callInPhase } from "../request/immediate-phases.js";
import { perRuntime } from "../request/per-runtime.js";
import type { Runtime } from "../request/runtime.js";
import { CALLERS_CONTEXT } from "../scheduler/async-context.js";
import { LimitError } from "../scheduler/limit-error.js";
import { type LuaFunction, type LuaValue, resultList } from "../vm/index.js";
import { toJavaScriptError } from "./lua-runtime-error.js";
import { listToJavaScript } from "./to-javascript.js";
import { listToLua } from "./to-lua.js";

/** One serves all such calls, since in the init phase Lua can change nothing of its request. */
const requestOf = perRuntime((runtime) => {
  const request = runtime.detachedRequest();
  request.asyncContext = CALLERS_CONTEXT;
  return request;
});

/** Runs a function to its end, with no request and no light thread, as `init_by_lua` runs. It may throw a LuaError. */
export function callSync(runtime: Runtime, callee: LuaValue, args: readonly unknown[]): unknown[] {
  const { scheduler, limits } = runtime;
  const supervisor = scheduler.inLua ? undefined : scheduler.supervisor;
  if (runtime.exiting) throw new Error("this Lua runtime is closed");
  if (supervisor?.beforeLoneCall() === false) throw new LimitError("maxMemory", limits);
  const values = listToLua(runtime, args);
  const outcome = callInPhase(requestOf(runtime), "init", callee as LuaFunction, values);
  const fits = supervisor?.afterLoneCall() ?? true;
  if (scheduler.isClosed) throw new Error("the Lua runtime was closed before the call ended");
  if (outcome instanceof Failure) throw toJavaScriptError(runtime, outcome.error, outcome.traceback);
  if (!fits) throw new LimitError("maxMemory", limits);
  return listToJavaScript(runtime, resultList(outcome));
}
