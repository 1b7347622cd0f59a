import { runPhase } from "../../../runtime/request/handler.js";
import { runLog, runSet } from "../../../runtime/request/immediate-phases.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { YieldingPhase } from "../../../runtime/request/phase.js";
import type { Verdict } from "../../../runtime/request/verdict.js";
import type { LuaFunction } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { expandPath } from "../../core/files.js";
import { abort } from "../../core/finalize.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { redirectInternally } from "../../core/redirects.js";
import type { Computation } from "../rewrite/script.js";
import { LoadFailure } from "./code-cache.js";
import type { LuaCode } from "./code.js";
import type { LuaConf } from "./directives.js";
import { failures } from "./failures.js";
import { codeCacheOf, isolate } from "./worlds.js";

const complete: Handler = () => "done";

/** The handler's function, or why there is none, which has been logged. */
export function loadHandler(exchange: Exchange, code: LuaCode): LuaFunction | LoadFailure {
  const { worker, request } = exchange;
  const conf = exchange.settings as LuaConf;
  if (!conf.lua_code_cache && request.runtime === worker.runtime) isolate(exchange, conf);
  const cache = codeCacheOf(request.runtime);
  const known = cache.get(code);
  if (known) return known;
  const path = code.kind === "file" ? expandPath(exchange, code.path) : "";
  if (path === undefined) return new LoadFailure("the handler's path leaves its root", 404);
  const loaded = cache.load(code, path);
  if (loaded instanceof LoadFailure) {
    const subject = code.kind === "file" ? `external Lua file "${path}"` : "inlined Lua code";
    request.log(LogLevel.Error, `failed to load ${subject}: ${loaded.message}`);
  }
  return loaded;
}

/** The handler for a phase whose Lua may wait. */
export function phaseHandler(code: LuaCode, conf: LuaConf): Handler {
  const start: Handler = (exchange) => startHandler(exchange, code, conf);
  if (!conf.lua_need_request_body) return start;
  return (exchange) => (exchange.request.bodyState === "unread" ? exchange.withBody(start) : start(exchange));
}

/** It needs no `exchange.wait`: the request holds its light threads, and an interruption cancels them. */
function startHandler(exchange: Exchange, code: LuaCode, conf: LuaConf): Outcome {
  const body = loadHandler(exchange, code);
  if (body instanceof LoadFailure) return failures.set(exchange, body).status;
  if (conf.lua_check_client_abort) watchForAbort(exchange);
  runPhase(exchange.request, code.phase as YieldingPhase, body, (verdict) =>
    exchange.proceed(verdict.kind === "done" ? complete : () => follow(exchange, verdict)),
  );
  return "wait";
}

function follow(exchange: Exchange, verdict: Verdict): Outcome {
  if (exchange.output.isBeingReplaced) return "wait";
  exchange.interrupt();
  switch (verdict.kind) {
    case "done":
      return "done";
    case "next":
      return "allow";
    case "status":
      if (verdict.failure) failures.set(exchange, verdict.failure);
      return verdict.status;
    case "close":
      if (verdict.failure) failures.set(exchange, verdict.failure);
      return abort(exchange, verdict.status);
    case "exec":
      return redirectInternally(exchange, verdict.uri, verdict.args);
    case "jump":
      exchange.request.clearContext();
      return "next";
  }
}

function watchForAbort(exchange: Exchange): void {
  const { request } = exchange;
  const onLeft: Handler = () => {
    request.log(LogLevel.Info, "client prematurely closed connection");
    if (!request.clientLeft()) exchange.clientLeft();
    return "wait";
  };
  exchange.watchClient(() => {
    if (!request.response.connectionTaken) return exchange.proceed(onLeft);
    // A thread that is reading the raw socket hears of it first, and may end the request by itself.
    setImmediate(() => exchange.proceed(onLeft));
  });
}

/** `set_by_lua`, as the rewrite module runs it. */
export const computeByLua: Computation = (exchange, code, args) => {
  const body = loadHandler(exchange, code as LuaCode);
  if (!(body instanceof LoadFailure)) return runSet(exchange.request, body, args) ?? 500;
  failures.set(exchange, body);
  return 500;
};

export function logByLua(exchange: Exchange, code: LuaCode): void {
  const body = loadHandler(exchange, code);
  if (!(body instanceof LoadFailure)) runLog(exchange.request, body);
}
