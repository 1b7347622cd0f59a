import { argumentError, canYield, checkFunction, Coroutine, functionTable, LuaError, luaError } from "../vm/index.js";
import { nativeFunction, resultList, resumeChild, runningCoroutine, where, yieldValues } from "../vm/index.js";
import type { LuaTable, LuaValue, Outcome, Results, Vm } from "../vm/index.js";
import { threadOf } from "./light-thread.js";

/** The coroutine that each error left last through `coroutine.wrap`, for the traceback in the log. */
export const wrappedOrigins = new WeakMap<LuaError, Coroutine>();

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

function wrappedResults(outcome: Outcome, child: Coroutine): Results {
  if (outcome !== "failed") return child.results;
  const { value } = child.error!;
  const error = new LuaError(typeof value === "string" ? where(1) + value : value);
  wrappedOrigins.set(error, child);
  throw error;
}

/** `coroutine`, as LuaJIT has it, and aware of light threads as ngx_lua's is. */
export function openCoroutineLibrary(vm: Vm): LuaTable {
  return functionTable({
    create: (body) => new Coroutine(vm, checkFunction(body, 1)),
    resume(value, ...args) {
      const coroutine = checkCoroutine(value);
      const problem = refusal(coroutine);
      return problem === undefined ? resumeChild(coroutine, args, protectedResults) : [false, problem];
    },
    wrap(body) {
      const coroutine = new Coroutine(vm, checkFunction(body, 1));
      return nativeFunction((...args) => {
        const problem = refusal(coroutine);
        if (problem !== undefined) throw luaError(problem);
        return resumeChild(coroutine, args, wrappedResults);
      });
    },
    yield: (...values) => yieldValues(values),
    status: (value) => statusOf(checkCoroutine(value)),
    running: () => runningCoroutine(),
    isyieldable: () => canYield(),
  });
}
