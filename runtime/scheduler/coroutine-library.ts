import { argumentError, canYield, checkFunction, Coroutine, functionTable, LuaError, luaError } from "../vm/index.js";
import {
  asResults,
  NativeClosure,
  NONE,
  prepend,
  resumeChild,
  runningCoroutine,
  where,
  yieldValues,
} from "../vm/index.js";
import type { Bytes, LuaTable, LuaValue, Outcome, Results, Vm } from "../vm/index.js";
import { inheritEnvironment } from "../stdlib/base/environment.js";
import { threadOf } from "./light-thread.js";

/** The coroutine that each error left last through `coroutine.wrap`, for the traceback in the log. */
export const wrappedOrigins = new WeakMap<LuaError, Coroutine>();

// A coroutine's owner, when it is no light thread: whose `create` made it.
const MADE_BY_LUAJIT = Symbol();
const MADE_BY_NGINX = Symbol();

const isMadeByLua = ({ owner }: Coroutine): boolean => owner === MADE_BY_LUAJIT || owner === MADE_BY_NGINX;

function checkCoroutine(value: LuaValue): Coroutine {
  if (value instanceof Coroutine) return value;
  throw argumentError(1, "coroutine expected");
}

function statusOf(coroutine: Coroutine): string {
  const state = threadOf(coroutine)?.visibleState;
  if (state === undefined) return coroutine.status;
  return state === "running" && coroutine.status === "normal" ? "normal" : state;
}

/** ngx_lua's functions know nothing of a coroutine that LuaJIT's made, as in `init_by_lua`. */
const isUnknown = (coroutine: Coroutine, isNginx: boolean): boolean => isNginx && coroutine.owner === MADE_BY_LUAJIT;

function refusal(coroutine: Coroutine, isNginx: boolean): string | undefined {
  if (isUnknown(coroutine, isNginx)) throw luaError("no co ctx found");
  const status = statusOf(coroutine);
  return status === "suspended" ? undefined : `cannot resume ${status} coroutine`;
}

const protectedResults = (outcome: Outcome, child: Coroutine): Results =>
  outcome === "failed" ? [false, child.error!.value] : prepend(true, child.results);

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
    const isNginx = asInNginx();
    const coroutine = new Coroutine(vm, checkFunction(body, 1));
    coroutine.owner = isNginx ? MADE_BY_NGINX : MADE_BY_LUAJIT;
    inheritEnvironment(coroutine);
    return coroutine;
  }
  function running(): Results {
    const coroutine = runningCoroutine()!;
    const thread = threadOf(coroutine);
    const isMain = thread ? thread.parent === undefined && !asInNginx() : !isMadeByLua(coroutine);
    return [coroutine, isMain];
  }
  return functionTable({
    create,
    resume(value, ...args) {
      const coroutine = checkCoroutine(value);
      const isNginx = asInNginx();
      const problem = refusal(coroutine, isNginx);
      if (problem === undefined) return resumeChild(coroutine, asResults(args), protectedResults);
      return [false, isNginx ? problem : problem.replace("normal", "running")];
    },
    wrap(body) {
      const coroutine = create(body);
      return new NativeClosure([coroutine], (...args) => {
        const isNginx = asInNginx();
        const problem = refusal(coroutine, isNginx);
        const values = args.length === 0 ? NONE : asResults(args);
        if (problem === undefined) return resumeChild(coroutine, values, isNginx ? wrappedInNginx : wrappedInLua);
        if (isNginx) return [false, problem];
        throw luaError(problem);
      });
    },
    yield: (...values) => yieldValues(asResults(values)),
    status(value) {
      const coroutine = checkCoroutine(value);
      return isUnknown(coroutine, asInNginx()) ? "dead" : statusOf(coroutine);
    },
    running,
    isyieldable: () => canYield(),
  });
}
