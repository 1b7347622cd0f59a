// The phases that belong to a Lua world and not to a request.

import { createRuntime } from "../../../runtime/create-runtime.js";
import { Failure } from "../../../runtime/request/failure.js";
import { callInPhase } from "../../../runtime/request/immediate-phases.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { perRuntime } from "../../../runtime/request/per-runtime.js";
import type { Runtime } from "../../../runtime/request/runtime.js";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Exchange } from "../../core/exchange.js";
import { fromPrefix } from "../../core/files.js";
import type { Worker } from "../../core/worker.js";
import { CodeCache, LoadFailure } from "./code-cache.js";
import type { LuaCode } from "./code.js";
import type { LuaConf } from "./directives.js";

/** How often a Lua world that served one request is checked for having nothing left to do. */
const IDLE_CHECK = 1000;

export const codeCacheOf = perRuntime(({ vm }) => new CodeCache(vm));

/** Runs a phase that has no request. Gives what went wrong, which has been logged. */
export function runOnce({ site }: Worker, runtime: Runtime, code: LuaCode | undefined): Bytes | undefined {
  if (!code) return undefined;
  const request = runtime.detachedRequest();
  request.settings = { ...request.settings, log: undefined };
  const path = code.kind === "file" ? fromPrefix(site.prefix, code.path as Bytes) : "";
  const body = codeCacheOf(runtime).load(code, path);
  const outcome = body instanceof LoadFailure ? body : callInPhase(request, code.phase, body);
  request.close();
  if (!(outcome instanceof Failure || outcome instanceof LoadFailure)) return undefined;
  const detail = outcome instanceof Failure ? `${outcome.message}\n${outcome.traceback}` : outcome.message;
  const message = `${code.phase}_by_lua${code.kind === "file" ? "_file" : ""} error: ${detail}`;
  request.log(LogLevel.Error, message);
  return message;
}

export function initWorld(conf: LuaConf, worker: Worker): void {
  const { runtime, site } = worker;
  const isUncached = site.blocks.some(({ settings }) => !(settings as LuaConf).lua_code_cache);
  if (isUncached && runtime.log.level >= LogLevel.Alert) {
    runtime.log.write(LogLevel.Alert, "lua_code_cache is off; this will hurt performance", undefined);
  }
  const failure = runOnce(worker, runtime, conf.init_by_lua);
  if (failure !== undefined) throw new ConfigError(decodeUtf8(failure));
}

/** For `lua_code_cache off`: moves a request into a Lua world of its own, which lasts as long as its timers. */
export function isolate({ worker, request }: Exchange, conf: LuaConf): void {
  const runtime = createRuntime(worker.runtimeOptions);
  const closeWhenIdle = (): void => {
    const { threads, timers } = runtime.census;
    if (threads + timers > 0) return void runtime.clock.afterInBackground(IDLE_CHECK, closeWhenIdle);
    worker.runtimes.delete(runtime);
    runtime.close();
  };
  worker.runtimes.add(runtime);
  request.runtime = runtime;
  request.ctx = undefined;
  request.hold({ release: closeWhenIdle });
  runOnce(worker, runtime, conf.init_by_lua);
}
