import { runPhase } from "../../../runtime/request/handler.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { YieldingPhase } from "../../../runtime/request/phase.js";
import type { Verdict } from "../../../runtime/request/verdict.js";
import type { LuaFunction } from "../../../runtime/vm/index.js";
import type { LuaCode } from "../../config/site.js";
import { LoadFailure } from "../code.js";
import type { Exchange } from "../exchange.js";
import { expandPath } from "../routing/files.js";
import { abort, finish, respondWithStatus } from "./ending.js";
import { redirectInternally, searchAgain } from "./index.js";

type Next = (exchange: Exchange) => void;
type Refused = (status: number) => void;

/** The handler's function, or why there is none, which has been logged. */
export function loadHandler(exchange: Exchange, code: LuaCode): LuaFunction | LoadFailure {
  const { engine, request } = exchange;
  if (!exchange.settings.lua_code_cache && request.runtime === engine.runtime) engine.isolate(request);
  const cache = engine.codeCache(request.runtime);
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

/**
 * Runs a phase whose Lua may wait. `declined` follows if the handler gives no answer. `refused`, if given, takes an
 * exit with 401 or 403, which another access check may overrule.
 */
export function runLuaPhase(exchange: Exchange, code: LuaCode, declined: Next, refused?: Refused): void {
  if (exchange.settings.lua_need_request_body && exchange.request.bodyState === "unread") {
    withBody(exchange, () => startHandler(exchange, code, declined, refused));
  } else startHandler(exchange, code, declined, refused);
}

/** Reads the request's body and goes on, unless that fails. */
export function withBody(exchange: Exchange, next: Next): void {
  let isWaiting = true;
  const cancel = exchange.readBody((failure) => {
    isWaiting = false;
    exchange.guard(failure === undefined ? next : () => respondWithStatus(exchange, failure));
  });
  if (isWaiting) exchange.cancelWait = cancel;
}

function startHandler(exchange: Exchange, code: LuaCode, declined: Next, refused: Refused | undefined): void {
  const handler = loadHandler(exchange, code);
  if (handler instanceof LoadFailure) return respondWithStatus(exchange, handler.status, handler);
  if (exchange.settings.lua_check_client_abort) watchClient(exchange);
  runPhase(exchange.request, code.phase as YieldingPhase, handler, (verdict) => {
    if (verdict.kind === "done") finish(exchange);
    else if (refused && verdict.kind === "status" && (verdict.status === 401 || verdict.status === 403)) {
      exchange.interrupt();
      exchange.request.response.status = exchange.errorStatus;
      exchange.guard(() => refused(verdict.status));
    } else exchange.guard(() => follow(exchange, verdict, declined));
  });
}

function follow(exchange: Exchange, verdict: Exclude<Verdict, { kind: "done" }>, declined: Next): void {
  if (exchange.output.isBeingReplaced) return;
  exchange.interrupt();
  if (verdict.kind === "next") declined(exchange);
  else if (verdict.kind === "status") respondWithStatus(exchange, verdict.status, verdict.failure);
  else if (verdict.kind === "close") abort(exchange, verdict.status);
  else if (verdict.kind === "exec") redirectInternally(exchange, verdict.uri, verdict.args);
  else {
    exchange.request.ctx = undefined;
    searchAgain(exchange);
  }
}

function watchClient(exchange: Exchange): void {
  const { request } = exchange;
  const left = () => {
    request.log(LogLevel.Info, "client prematurely closed connection");
    if (!request.clientLeft()) abort(exchange.main, 499);
  };
  exchange.stopWatching = exchange.client.watch(() => {
    if (!request.response.connectionTaken) return left();
    // A thread that is reading the raw socket hears of it first, and may end the request by itself.
    setImmediate(() => exchange.guard(left));
  });
}
