import { endResponse, sendHeaders } from "../request/output.js";
import { RESPONDING } from "../request/phase.js";
import type { Response } from "../request/response.js";
import type { Runtime } from "../request/runtime.js";
import { argumentError, block, type Bytes, canBlock, luaError, LuaTable } from "../vm/index.js";
import { type LuaValue, reserveMemory, type Results, typeName } from "../vm/index.js";
import { checkBoolean } from "./arguments.js";
import { type Entry, ngxFunction } from "./declare.js";
import { joinFragments, plainText } from "./fragments.js";

const FILTER_ERROR = [undefined, "nginx output filter error"];
const CONNECTION_TAKEN = [undefined, "raw request socket acquired"];
const SEEN_EOF = [undefined, "seen eof"];

function refusal(response: Response): Results {
  if (response.connectionTaken) return CONNECTION_TAKEN;
  if (response.headerOnly) return [undefined, "header only"];
  return response.ended ? SEEN_EOF : undefined;
}

/** What an output function returns. If the Host has ended the handler meanwhile, the thread stops here. */
function outcome({ thread }: Runtime, succeeded: boolean): Results {
  if (!thread.group.isOpen && canBlock()) return block();
  return succeeded ? 1 : FILTER_ERROR;
}

function join(values: readonly LuaValue[]): Bytes {
  let joined = "";
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    const text = value instanceof LuaTable ? joinFragments(value, index + 1, false) : plainText(value);
    if (text === undefined) {
      const expected = "string, number, boolean, nil, ngx.null, or array table";
      throw argumentError(index + 1, `${expected} expected, but got ${typeName(value)}`);
    }
    joined += text;
  }
  reserveMemory(joined.length);
  return joined;
}

function write(runtime: Runtime, values: readonly LuaValue[], ending: Bytes): Results {
  const { request } = runtime;
  const { response } = request;
  const refused = refusal(response);
  if (refused !== undefined) return refused;
  const chunk = join(values) + ending;
  if (!sendHeaders(request, chunk !== "")) return outcome(runtime, false);
  if (chunk === "" || response.headerOnly) return outcome(runtime, true);
  response.bodyStarted = true;
  return outcome(runtime, request.host.write(chunk));
}

const print = ngxFunction(
  {
    path: "ngx.print",
    syntax: "ok, err = ngx.print(...)",
    summary: "Writes its arguments to the response body; nested arrays are joined.",
    phases: RESPONDING,
  },
  (runtime, ...values) => write(runtime, values, ""),
);

const say = ngxFunction(
  {
    path: "ngx.say",
    syntax: "ok, err = ngx.say(...)",
    summary: "Like `ngx.print`, with a line break at the end.",
    phases: RESPONDING,
  },
  (runtime, ...values) => write(runtime, values, "\n"),
);

const flush = ngxFunction(
  {
    path: "ngx.flush",
    syntax: "ok, err = ngx.flush(wait?)",
    summary: "Pushes buffered output to the client; with `true`, waits until the client has taken it.",
    phases: RESPONDING,
  },
  (runtime, ...args) => {
    const { response, host, parent } = runtime.request;
    if (args.length > 1) throw luaError(`attempt to pass ${args.length} arguments, but accepted 0 or 1`);
    const waits = args.length === 1 && parent === undefined && checkBoolean(args[0], 1);
    const refused = refusal(response);
    if (refused !== undefined) return refused;
    if (!response.headersSent || !(response.bodyStarted || waits)) return [undefined, "nothing to flush"];
    const problem = host.flush();
    if (problem !== undefined) return [undefined, problem];
    if (!waits) return outcome(runtime, true);
    return runtime.thread.suspend((resume) => host.whenDrained((error) => resume(error ? [undefined, error] : 1)));
  },
);

const eof = ngxFunction(
  {
    path: "ngx.eof",
    syntax: "ok, err = ngx.eof()",
    summary: "Ends the response, while the handler goes on.",
    phases: RESPONDING,
  },
  (runtime, ...args) => {
    const { request } = runtime;
    if (args.length > 0) throw luaError("no argument is expected");
    if (request.response.connectionTaken) return CONNECTION_TAKEN;
    return request.response.ended ? SEEN_EOF : outcome(runtime, endResponse(request));
  },
);

const sendHeadersNow = ngxFunction(
  {
    path: "ngx.send_headers",
    syntax: "ok, err = ngx.send_headers()",
    summary: "Sends the status and the headers.",
    phases: RESPONDING,
  },
  (runtime) => outcome(runtime, runtime.request.response.connectionTaken || sendHeaders(runtime.request, false)),
);

export const outputEntries: readonly Entry[] = [print, say, flush, eof, sendHeadersNow];
