import type { Phase } from "../request/phase.js";
import type { Runtime } from "../request/runtime.js";
import { openCoroutineLibrary } from "../scheduler/coroutine-library.js";
import type { LuaTable } from "../vm/index.js";
import { phaseError } from "./declare.js";

/** Whose coroutine functions ngx_lua offers in each phase; where none is listed, its own. */
const PROVIDERS: Partial<Record<Phase, "luajit" | "none">> = {
  init: "luajit",
  header_filter: "luajit",
  body_filter: "luajit",
  init_worker: "none",
  set: "none",
  log: "none",
  exit_worker: "none",
};

/** Outside a server, the rules are always LuaJIT's. */
export function createCoroutineTable(runtime: Runtime): LuaTable {
  function asInNginx(): boolean {
    if (!runtime.options.isServer) return false;
    const { phase } = runtime.request;
    const provider = PROVIDERS[phase];
    if (provider === "none") throw phaseError(phase);
    return provider === undefined;
  }
  return openCoroutineLibrary(runtime.vm, asInNginx);
}
