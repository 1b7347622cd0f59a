import { currentHandler, type Handler } from "../request/handler.js";
import { LogLevel } from "../request/log.js";
import { RESPONDING, YIELDING } from "../request/phase.js";
import { closesConnection } from "../request/verdict.js";
import type { Runtime } from "../request/runtime.js";
import { assertCanBlock, checkNumber, checkString, luaError, NONE, typeName } from "../vm/index.js";
import { type Entry, ngxFunction } from "./declare.js";
import { checkQuery, parseTarget, unsafeByteMessage } from "./target.js";

// The ways to leave a handler. Each ends all its light threads.

const NGX_AGAIN = -2;
const NGX_DONE = -4;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];

/** The running handler, unless one of its threads waits for a capture, which nginx cannot abandon. */
export function stoppableHandler(runtime: Runtime): Handler {
  const handler = currentHandler(runtime);
  if (handler.pendingSubrequests > 0) throw luaError("attempt to abort with pending subrequests");
  assertCanBlock();
  return handler;
}

const exit = ngxFunction(
  {
    path: "ngx.exit",
    syntax: "ngx.exit(status)",
    summary: "Ends the request with a status, or with `ngx.OK` only the phase.",
    phases: [...YIELDING, "balancer", "header_filter", "ssl_session_store"],
  },
  (runtime, status) => {
    const { request } = runtime;
    const { response } = request;
    if (typeof status !== "number")
      throw luaError(`bad argument to 'ngx.exit': cannot convert '${typeName(status)}' to 'int'`);
    const code = Math.trunc(status);
    if (code === NGX_AGAIN || code === NGX_DONE) {
      throw luaError("bad argument to 'ngx.exit': does not accept NGX_AGAIN or NGX_DONE");
    }
    if (request.phase === "header_filter" || request.phase === "balancer") {
      if (code !== 0) request.exitCode = code;
      return NONE;
    }
    if (closesConnection(code)) return currentHandler(runtime).stop(code);
    const handler = stoppableHandler(runtime);
    if (response.isCommitted && code >= 300 && code !== response.status) {
      const attempt = `attempt to set status ${code} via ngx.exit`;
      request.log(LogLevel.Error, `${attempt} after sending out the response status ${response.status}`);
    }
    return handler.stop(code);
  },
);

const exec = ngxFunction(
  {
    path: "ngx.exec",
    syntax: "ngx.exec(uri, args?)",
    summary: "Redirects internally to a URI or a named location.",
    phases: RESPONDING,
  },
  (runtime, ...args) => {
    const { request } = runtime;
    if (args.length < 1 || args.length > 2) throw luaError(`expecting one or two arguments, but got ${args.length}`);
    const uri = checkString(args[0], 1);
    if (uri === "") throw luaError("The uri argument is empty");
    const handler = stoppableHandler(runtime);
    const target = parseTarget(uri, args[1] === undefined ? "" : checkQuery(args[1], 2));
    if (target === undefined) {
      request.log(LogLevel.Error, `unsafe URI "${uri}" was detected`);
      throw luaError("unsafe uri");
    }
    if (request.response.isCommitted) throw luaError("attempt to call ngx.exec after sending out response headers");
    if (target.uri.startsWith("@") && target.args) {
      request.log(LogLevel.Warn, `query strings ${target.args} ignored when exec'ing named location ${target.uri}`);
    }
    return handler.stop({ kind: "exec", ...target });
  },
);

const redirect = ngxFunction(
  {
    path: "ngx.redirect",
    syntax: "ngx.redirect(uri, status?)",
    summary: "Answers with a redirect: 302, or 301, 303, 307 or 308.",
    phases: RESPONDING,
  },
  (runtime, ...args) => {
    const { response } = runtime.request;
    if (args.length < 1 || args.length > 2) throw luaError("expecting one or two arguments");
    const uri = checkString(args[0], 1);
    const status = args.length === 2 ? Math.trunc(checkNumber(args[1], 2)) : 302;
    if (!REDIRECT_STATUSES.includes(status)) {
      throw luaError(
        "only ngx.HTTP_MOVED_TEMPORARILY, ngx.HTTP_MOVED_PERMANENTLY, ngx.HTTP_PERMANENT_REDIRECT, " +
          "ngx.HTTP_SEE_OTHER, and ngx.HTTP_TEMPORARY_REDIRECT are allowed",
      );
    }
    const handler = stoppableHandler(runtime);
    if (response.isCommitted) throw luaError("attempt to call ngx.redirect after sending out the headers");
    const problem = unsafeByteMessage(uri, "redirect uri");
    if (problem !== undefined) throw luaError(problem);
    response.headers.set("Location", uri);
    response.status = status;
    return handler.stop(status);
  },
);

export const exitEntries: readonly Entry[] = [exit, exec, redirect];
