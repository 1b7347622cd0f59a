import { argumentError, canYield, checkFunction, Coroutine, functionTable, LuaError, luaError } from "../vm/index.js";
import { nativeFunction, resultList, resumeChild, runningCoroutine, where, yieldValues } from "../vm/index.js";
import type { Bytes, LuaTable, LuaValue, Outcome, Results, Vm } from "../vm/index.js";
import { threadOf } from "./light-thread.js";

/** The coroutine that each error left last through `coroutine.wrap`, for the traceback in the log. */
export const wrappedOrigins = new WeakMap<LuaError, Coroutine>();

const MADE_BY_LUA = Symbol();

function checkCoroutine(value: LuaValue): Coroutine {
  if (value instanceof Coroutine) return value;
  throw argumentError(1, "coroutine expected");
}

function statusOf(coroutine: Coroutine): string {
  const state = threadOf(coroutine)?.visibleState;
  if (state === undefined) return coroutine.status;
  return state === "running" && coroutine.status === "normal" ? "normal" : state;
}

function refusal(coroutine: Coroutine): string | undefined {
  const status = statusOf(coroutine);
  return status === "suspended" ? undefined : `cannot resume ${status} coroutine`;
}

const protectedResults = (outcome: Outcome, child: Coroutine): Results =>
  outcome === "failed" ? [false, child.error!.value] : [true, ...resultList(child.results)];

function rethrow(child: Coroutine, position: Bytes): never {
  const { value } = child.error!;
  const error = new LuaError(typeof value === "string" ? position + value : value);
  wrappedOrigins.set(error, child);
  throw error;
}

const wrappedInLua = (outcome: Outcome, child: Coroutine): Results =>
  outcome === "failed" ? rethrow(child, where(1)) : child.results;

const wrappedInNginx = (outcome: Outcome, child: Coroutine): Results =>
  outcome === "failed" ? rethrow(child, "") : child.results;

/**
 * `coroutine`, aware of light threads. ngx_lua replaces LuaJIT's functions in some phases only, and its own differ in
 * small ways; `asInNginx` tells which apply now, and throws where neither does.
 */
export function openCoroutineLibrary(vm: Vm, asInNginx: () => boolean): LuaTable {
  function create(body: LuaValue): Coroutine {
    asInNginx();
    const coroutine = new Coroutine(vm, checkFunction(body, 1));
    coroutine.owner = MADE_BY_LUA;
    return coroutine;
  }
  function running(): Results {
    const coroutine = runningCoroutine()!;
    const thread = threadOf(coroutine);
    const isMain = thread ? thread.parent === undefined && !asInNginx() : coroutine.owner !== MADE_BY_LUA;
    return [coroutine, isMain];
  }
  return functionTable({
    create,
    resume(value, ...args) {
      const coroutine = checkCoroutine(value);
      const problem = refusal(coroutine);
      if (problem === undefined) return resumeChild(coroutine, args, protectedResults);
      return [false, asInNginx() ? problem : problem.replace("normal", "running")];
    },
    wrap(body) {
      const coroutine = create(body);
      return nativeFunction((...args) => {
        const problem = refusal(coroutine);
        if (problem === undefined) return resumeChild(coroutine, args, asInNginx() ? wrappedInNginx : wrappedInLua);
        if (asInNginx()) return [false, problem];
        throw luaError(problem);
      });
    },
    yield: (...values) => yieldValues(values),
    status: (value) => statusOf(checkCoroutine(value)),
    running,
    isyieldable: () => canYield(),
  });
}
