import { currentHandler } from "../../request/handler.js";
import { IN_REQUEST, RESPONDING } from "../../request/phase.js";
import {
  admitString,
  andThen,
  checkInteger,
  encodeUtf8,
  luaError,
  LuaTable,
  NONE,
  optInteger,
  substring,
} from "../../vm/index.js";
import { checkCount } from "../arguments.js";
import { decodeQuery } from "../../codec/query.js";
import { type Entry, ngxFunction } from "../declare.js";

// Reading the request's body.

const readBody = ngxFunction(
  {
    path: "ngx.req.read_body",
    syntax: "ngx.req.read_body()",
    summary: "Reads the request's body, into memory or, when it is large, into a temporary file.",
    phases: RESPONDING,
  },
  (runtime, ...args) => {
    const { request, thread } = runtime;
    checkCount(args, 0, 0, "0 arguments");
    if (request.bodyState === "discarded") request.bodyState = "read";
    if (request.bodyState !== "unread" || request.parent) return NONE;
    const reading = thread.suspend((resume) => request.host.readBody(resume));
    return andThen(reading, (failure) => {
      if (typeof failure === "number") return currentHandler(runtime).stop(failure);
      request.bodyState = "read";
      return NONE;
    });
  },
);

const discardBody = ngxFunction(
  {
    path: "ngx.req.discard_body",
    syntax: "ngx.req.discard_body()",
    summary: "Throws away the request's body, unless it has been read.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 0, 0, "0 arguments");
    if (request.bodyState !== "unread" || request.parent) return NONE;
    request.host.discardBody();
    request.bodyState = "discarded";
    return NONE;
  },
);

const getBodyData = ngxFunction(
  {
    path: "ngx.req.get_body_data",
    syntax: "data = ngx.req.get_body_data(max_bytes?)",
    summary: "The body, or its first bytes; nil when it is unread, empty or in a file.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 0, 1, "0 or 1 arguments");
    const max = args.length === 1 ? checkInteger(args[0], 1) : 0;
    const data = request.body?.data;
    if (!data) return undefined;
    return max > 0 ? substring(admitString(data), 0, max) : admitString(data);
  },
);

const getBodyFile = ngxFunction(
  {
    path: "ngx.req.get_body_file",
    syntax: "file = ngx.req.get_body_file()",
    summary: "The name of the file that holds the body, if one does.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 0, 0, "0 arguments");
    const file = request.body?.file;
    return file && encodeUtf8(file);
  },
);

const getPostArgs = ngxFunction(
  {
    path: "ngx.req.get_post_args",
    syntax: "args, err = ngx.req.get_post_args(max_args?)",
    summary: "The fields of a URL-encoded body as a table: the first 100, unless told otherwise.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 0, 1, "0 or 1 arguments");
    const max = optInteger(args[0], 1, undefined);
    if (request.bodyState === "unread") {
      throw luaError("no request body found; maybe you should turn on lua_need_request_body?");
    }
    if (request.body === undefined) return new LuaTable();
    const { data } = request.body;
    return data === undefined ? [undefined, "request body in temp file not supported"] : decodeQuery(data, max);
  },
);

export const bodyEntries: readonly Entry[] = [readBody, discardBody, getBodyData, getBodyFile, getPostArgs];
