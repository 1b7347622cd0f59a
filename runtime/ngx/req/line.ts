import { IN_REQUEST } from "../../request/phase.js";
import { checkInteger, checkString, firstResult, isTruthy, luaError, LuaTable, NONE } from "../../vm/index.js";
import { type LuaValue, resultList } from "../../vm/index.js";
import { checkBoolean, checkCount } from "../arguments.js";
import { decodeQuery } from "../../codec/query.js";
import { escapeUri } from "../../codec/uri.js";
import { methodName } from "../constants.js";
import { type Entry, ngxFunction, phaseError } from "../declare.js";
import { stoppableHandler } from "../exit.js";
import { checkQuery, unsafeByteMessage } from "../target.js";

// The request line: method, URI, arguments, version.

const getMethod = ngxFunction(
  {
    path: "ngx.req.get_method",
    syntax: "method = ngx.req.get_method()",
    summary: "The request's method, such as `GET`.",
    phases: IN_REQUEST,
  },
  ({ request }) => request.method,
);

const setMethod = ngxFunction(
  {
    path: "ngx.req.set_method",
    syntax: "ngx.req.set_method(method_id)",
    summary: "Changes the method to that of a constant, such as `ngx.HTTP_POST`.",
    phases: IN_REQUEST,
  },
  ({ request }, constant) => {
    if (typeof constant !== "number") throw luaError("bad method number");
    const method = methodName(constant);
    if (method === undefined) throw luaError(`unsupported HTTP method: ${constant}`);
    request.method = method;
    return NONE;
  },
);

const setUri = ngxFunction(
  {
    path: "ngx.req.set_uri",
    syntax: "ngx.req.set_uri(uri, jump?, binary?)",
    summary: "Changes the URI; with `jump`, in a rewrite phase, also finds its location.",
    phases: IN_REQUEST,
  },
  (runtime, ...args) => {
    const { request } = runtime;
    checkCount(args, 1, 3, "1, 2 or 3 arguments");
    const uri = checkString(args[0], 1);
    if (uri === "") throw luaError("attempt to use zero-length uri");
    const problem = args.length === 3 && checkBoolean(args[2], 3) ? undefined : unsafeByteMessage(uri, "uri");
    if (problem !== undefined) throw luaError(`${problem} (maybe you want to set the 'binary' argument?)`);
    const jumps = args.length >= 2 && checkBoolean(args[1], 2);
    if (jumps && request.phase !== "rewrite" && request.phase !== "server_rewrite") throw phaseError(request.phase);
    const handler = jumps ? stoppableHandler(runtime) : undefined;
    request.uri = uri;
    request.isInternal = request.targetChanged = true;
    request.needsLocation = jumps;
    if (!jumps) request.fitsLocation = false;
    return handler === undefined ? NONE : handler.stop({ kind: "jump" });
  },
);

const setUriArgs = ngxFunction(
  {
    path: "ngx.req.set_uri_args",
    syntax: "ngx.req.set_uri_args(args)",
    summary: "Replaces the query, from a string or a table.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 1, 1, "1 argument");
    request.args = escapeUri(checkQuery(args[0], 1), "query");
    request.targetChanged = true;
    return NONE;
  },
);

/** A limit on a number of arguments or headers; nothing stands for the default. */
export function optLimit(value: LuaValue): number | undefined {
  const limit = isTruthy(value) ? checkInteger(value, 1) : -1;
  return limit < 0 ? undefined : limit;
}

const getUriArgs = ngxFunction(
  {
    path: "ngx.req.get_uri_args",
    syntax: "args, err = ngx.req.get_uri_args(max_args?, tab?)",
    summary: "The query's arguments as a table: the first 100, unless told otherwise.",
    phases: IN_REQUEST,
  },
  ({ request }, max, reused) => {
    const results = decodeQuery(request.args ?? "", optLimit(max));
    if (!(reused instanceof LuaTable)) return results;
    reused.clear();
    (firstResult(results) as LuaTable).forEach((value, key) => reused.set(key, value));
    return [reused, ...resultList(results).slice(1)];
  },
);

const httpVersion = ngxFunction(
  {
    path: "ngx.req.http_version",
    syntax: "version = ngx.req.http_version()",
    summary: "The HTTP version as a number, such as 1.1.",
    phases: IN_REQUEST,
  },
  ({ request }) => request.httpVersion,
);

const isInternal = ngxFunction(
  {
    path: "ngx.req.is_internal",
    syntax: "internal = ngx.req.is_internal()",
    summary: "Whether a capture or an internal redirect led here.",
    phases: IN_REQUEST,
  },
  ({ request }) => request.isInternal,
);

const startTime = ngxFunction(
  {
    path: "ngx.req.start_time",
    syntax: "seconds = ngx.req.start_time()",
    summary: "When the request began, in seconds since 1970, to the millisecond.",
  },
  ({ request }) => request.startTime / 1000,
);

export const lineEntries: readonly Entry[] = [
  getMethod,
  setMethod,
  setUri,
  setUriArgs,
  getUriArgs,
  httpVersion,
  isInternal,
  startTime,
];
