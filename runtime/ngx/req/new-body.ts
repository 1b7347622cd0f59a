import { statSync } from "node:fs";
import { BodyWriter, dropBody, memoryBody, removeWithRequest, type RequestBody } from "../../request/body.js";
import { IN_REQUEST } from "../../request/phase.js";
import type { Request } from "../../request/request.js";
import { bufferFromBytes, type Bytes, checkInteger, checkString, decodeUtf8, luaError, NONE } from "../../vm/index.js";
import type { Results } from "../../vm/index.js";
import { checkBoolean, checkCount } from "../arguments.js";
import { type Entry, ngxFunction } from "../declare.js";

// Replacing the request's body.

function checkReplaceable({ bodyState }: Request): void {
  if (bodyState === "discarded") throw luaError("request body already discarded asynchronously");
  if (bodyState === "unread") throw luaError("request body not read yet");
}

function replaceBody(request: Request, body: RequestBody): Results {
  request.body = body;
  request.bodyState = "read";
  request.headers.set("Content-Length", String(body.size));
  return NONE;
}

function writerOf({ bodyWriter }: Request): BodyWriter {
  if (bodyWriter === undefined) throw luaError("request_body not initialized");
  return bodyWriter;
}

function sizeOfFile(name: Bytes): number {
  try {
    return statSync(bufferFromBytes(name)).size;
  } catch {
    throw luaError(`stat() "${name}" failed`);
  }
}

const setBodyData = ngxFunction(
  {
    path: "ngx.req.set_body_data",
    syntax: "ngx.req.set_body_data(data)",
    summary: "Replaces the body, which must have been read.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 1, 1, "1 arguments");
    const data = checkString(args[0], 1);
    checkReplaceable(request);
    dropBody(request);
    return replaceBody(request, memoryBody(data));
  },
);

const setBodyFile = ngxFunction(
  {
    path: "ngx.req.set_body_file",
    syntax: "ngx.req.set_body_file(file, auto_clean?)",
    summary: "Replaces the body with a file's; `auto_clean` removes the file when the request ends.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 1, 2, "1 or 2 arguments");
    const name = checkString(args[0], 1);
    checkReplaceable(request);
    const cleans = args.length === 2 && checkBoolean(args[1], 2);
    const body = { size: sizeOfFile(name), file: decodeUtf8(name) };
    if (body.file !== request.body?.file) dropBody(request);
    if (cleans) removeWithRequest(request, body.file);
    return replaceBody(request, body);
  },
);

const initBody = ngxFunction(
  {
    path: "ngx.req.init_body",
    syntax: "ngx.req.init_body(buffer_size?)",
    summary: "Starts a new body; what outgrows the buffer goes to a temporary file.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 0, 1, "0 or 1 argument");
    checkReplaceable(request);
    const size = args.length === 1 ? checkInteger(args[0], 1) : undefined;
    if (size !== undefined && size < 0) throw luaError(`bad size argument: ${size}`);
    request.bodyWriter = new BodyWriter(request, size);
    dropBody(request);
    return NONE;
  },
);

const appendBody = ngxFunction(
  {
    path: "ngx.req.append_body",
    syntax: "ngx.req.append_body(data)",
    summary: "Adds to the body that `init_body` started.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 1, 1, "1 arguments");
    const data = checkString(args[0], 1);
    writerOf(request).append(bufferFromBytes(data));
    return NONE;
  },
);

const finishBody = ngxFunction(
  {
    path: "ngx.req.finish_body",
    syntax: "ngx.req.finish_body()",
    summary: "Completes the body that `init_body` started.",
    phases: IN_REQUEST,
  },
  ({ request }, ...args) => {
    checkCount(args, 0, 0, "0 argument");
    writerOf(request).finish();
    request.bodyWriter = undefined;
    return replaceBody(request, request.body!);
  },
);

export const newBodyEntries: readonly Entry[] = [setBodyData, setBodyFile, initBody, appendBody, finishBody];
