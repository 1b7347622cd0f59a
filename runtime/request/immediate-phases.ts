import { type Bytes, call, Coroutine, firstResult, type LuaFunction, type LuaValue } from "../vm/index.js";
import { isTruthy, nativeFunction, NONE, type Results, resume, toBytes, toNumber } from "../vm/index.js";
import { Failure } from "./failure.js";
import { LogLevel } from "./log.js";
import { contextName, type Phase } from "./phase.js";
import type { Request } from "./request.js";
import { NGX_ERROR } from "./verdict.js";

// The phases that cannot wait. They run to their end at once, even from inside another phase's `ngx.say`.

/** Logs nothing: a failure is the caller's to report. */
export function callInPhase(
  request: Request,
  phase: Phase,
  body: LuaFunction,
  args: readonly LuaValue[] = NONE,
): Results | Failure {
  const { runtime, phase: outerPhase } = request;
  const { scheduler, request: outerRequest } = runtime;
  const coroutine = new Coroutine(
    runtime.vm,
    nativeFunction(() => call(body, ...args)),
  );
  const traceEnd = runtime.options.tracer?.phaseCalled(request, phase, body);
  scheduler.run(() => {
    const { inLua } = scheduler;
    if (!inLua) scheduler.stretch++;
    scheduler.inLua = true;
    runtime.request = request;
    request.phase = phase;
    request.asyncContext.runInAsyncScope(resume, undefined, coroutine, NONE);
    request.phase = outerPhase;
    runtime.request = outerRequest;
    scheduler.inLua = inLua;
  });
  const failure = coroutine.error === undefined ? undefined : new Failure(coroutine);
  traceEnd?.(failure);
  return failure ?? coroutine.results;
}

function runLogged(request: Request, phase: Phase, body: LuaFunction, args?: LuaValue[]): Results | Failure {
  const outerArguments = request.phaseArguments;
  request.phaseArguments = args;
  const outcome = callInPhase(request, phase, body, phase === "set" ? args : NONE);
  request.phaseArguments = outerArguments;
  if (outcome instanceof Failure) {
    request.log(LogLevel.Error, `failed to run ${contextName(phase)}: ${outcome.message}\n${outcome.traceback}`);
  }
  return outcome;
}

/** The variable's value; nothing when the code failed, which is a 500. */
export function runSet(request: Request, body: LuaFunction, args: Bytes[]): Bytes | undefined {
  const outcome = runLogged(request, "set", body, args);
  return outcome instanceof Failure ? undefined : (toBytes(firstResult(outcome)) ?? "");
}

/** Nothing when the response goes on; -1 to drop the connection; else the status whose page replaces the response. */
export function runHeaderFilter(request: Request, body: LuaFunction): number | undefined {
  const earlier = request.exitCode;
  if (runLogged(request, "header_filter", body) instanceof Failure) return NGX_ERROR;
  // The page for a status passes the filter too, and exiting with that same status does not replace it again.
  return request.exitCode === earlier ? undefined : request.exitCode;
}

/** What the code passed to `ngx.exit`, or else 0. A failure is -1. */
export function runBalancer(request: Request, body: LuaFunction): number {
  request.exitCode = undefined;
  const hasFailed = runLogged(request, "balancer", body) instanceof Failure;
  const exit = request.exitCode ?? 0;
  request.exitCode = undefined;
  return hasFailed ? NGX_ERROR : exit;
}

/** What is to be sent; nothing when the connection is to be dropped. After `eof`, discard the rest of the body. */
export function runBodyFilter(
  request: Request,
  body: LuaFunction,
  chunk: Bytes,
  eof: boolean,
): { chunk: Bytes; eof: boolean } | undefined {
  const args: LuaValue[] = [chunk, eof];
  const outcome = runLogged(request, "body_filter", body, args);
  if (outcome instanceof Failure) return undefined;
  const code = toNumber(firstResult(outcome)) ?? 0;
  return code === NGX_ERROR || code >= 300 ? undefined : { chunk: args[0] as Bytes, eof: isTruthy(args[1]) };
}

export function runLog(request: Request, body: LuaFunction): void {
  runLogged(request, "log", body);
}
