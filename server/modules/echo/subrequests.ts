// The commands that name another location.

import { unescapeUri } from "../../../runtime/codec/uri.js";
import { memoryBody, type RequestBody } from "../../../runtime/request/body.js";
import { HeaderList } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { type Query, splitTarget } from "../../../runtime/request/query.js";
import type { Request } from "../../../runtime/request/request.js";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import { describeErrno, expandPath, inspectFile } from "../../core/files.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { includeSubrequest } from "../../core/inclusion.js";
import { climbs } from "../../core/paths.js";
import { Postponer } from "../../core/postponer.js";
import { redirectInternally } from "../../core/redirects.js";
import { Slot } from "../../core/state.js";
import { adoptHeaders } from "../../core/subrequests.js";
import { expand } from "../../core/variables.js";
import { type Command, valuesOf } from "./command.js";
import type { Action, Script } from "./script.js";

/** How many may be under way for one client's request. Two that include their own location would never end. */
export const MAX_OPEN_SUBREQUESTS = 10_000;

const METHOD = /^[!#$%&'*+.^`|~\w-]+$/;

const openCounts = new Slot<{ open: number }>();

interface Target {
  readonly uri: Bytes;
  readonly args: Query;
}

interface Inclusion extends Target {
  readonly method?: Bytes;
  readonly body?: RequestBody;
}

/** Gives nothing for a mistake, which it has logged. */
type InclusionReader = (exchange: Exchange, command: Command) => Inclusion | undefined;

const refuse = ({ request }: Exchange, message: Bytes): undefined => void request.log(LogLevel.Error, message);

function targetOf(exchange: Exchange, written: Bytes = "", explicitArgs?: Bytes): Target | undefined {
  const [path, args] = splitTarget(written);
  const uri = unescapeUri(path, "keep");
  if (uri === "" || climbs(uri)) return refuse(exchange, `unsafe URI "${written}" was detected`);
  return { uri, args: explicitArgs ?? (args || undefined) };
}

export const exec: Action = ({ exchange }, command) => {
  const [written, args] = valuesOf(exchange, command);
  if (!written) return 400;
  const target = targetOf(exchange, written, args);
  if (!target) return abort(exchange);
  if (target.uri[0] === "@" && target.args) {
    exchange.request.log(
      LogLevel.Warn,
      `querystring ${target.args} ignored when exec'ing named location ${target.uri}`,
    );
  }
  return redirectInternally(exchange, target.uri, target.args);
};

/** `URI [ARGS]` */
export const asLocation: InclusionReader = (exchange, command) => {
  const [written, args] = valuesOf(exchange, command);
  return targetOf(exchange, written, args);
};

/** `METHOD URI [-q ARGS] [-b BODY] [-f FILE]` */
export const asSubrequest: InclusionReader = (exchange, { args }) => {
  const [method = "", written] = args.slice(0, 2).map((arg) => expand(exchange, arg));
  if (!METHOD.test(method)) return refuse(exchange, `invalid method for echo_subrequest*: "${method}"`);
  const options = new Map<Bytes, Template | undefined>();
  for (let at = 2; at < args.length; at += 2) {
    const option = expand(exchange, args[at]);
    if (!/^-[qbf]$/.test(option)) return refuse(exchange, `unknown option for echo_subrequest*: ${option}`);
    options.set(option, args[at + 1]);
  }
  const query = options.get("-q");
  const target = targetOf(exchange, written, query === undefined ? undefined : expand(exchange, query));
  if (!target) return undefined;
  const data = expand(exchange, options.get("-b") ?? "");
  if (data !== "") return { ...target, method, body: memoryBody(data) };
  const file = options.get("-f") ?? "";
  if (expand(exchange, file) === "") return { ...target, method };
  const body = bodyInFile(exchange, file);
  return body && { ...target, method, body };
};

function bodyInFile(exchange: Exchange, name: Template): RequestBody | undefined {
  const path = expandPath(exchange, name);
  if (path === undefined) return undefined;
  const stats = inspectFile(path);
  if (stats instanceof Error) return refuse(exchange, `open() "${path}" failed ${describeErrno(stats)}`);
  if (!stats.isFile()) return refuse(exchange, `"${path}" is not a regular file`);
  return { size: stats.size, file: decodeUtf8(path) };
}

function giveBody(request: Request, body: RequestBody): void {
  const headers = new HeaderList(["Content-Length", `${body.size}`]);
  request.headers.forEach((value, name) => {
    if (!/^(content-length|transfer-encoding)$/i.test(name)) headers.add(name, value);
  });
  request.headers = headers;
  request.body = body;
}

/** Starts a subrequest, whose output takes its place in the response. False if it cannot. */
function include(exchange: Exchange, { uri, args, method, body }: Inclusion, done?: () => void): boolean {
  const { main } = exchange;
  const count = openCounts.get(main) ?? openCounts.set(main, { open: 0 });
  if (count.open === MAX_OPEN_SUBREQUESTS) {
    return refuse(exchange, `more than ${MAX_OPEN_SUBREQUESTS} subrequests at once while processing "${uri}"`) ?? false;
  }
  const child = includeSubrequest(exchange, uri, args, {
    beforeNext: (ended) => {
      if (!body) adoptHeaders(exchange, ended, { added: false });
    },
    afterwards: done,
    onEnd: () => count.open--,
  });
  if (!child) return false;
  count.open++;
  child.request.method = method ?? "GET";
  if (body) giveBody(child.request, body);
  return true;
}

/** As in nginx, the request's body is read first, since the subrequest may want it. */
function retryWithBody(script: Script): Outcome {
  script.position--;
  return script.exchange.withBody(script.run);
}

export function including(read: InclusionReader, { waits }: { waits: boolean }): Action {
  return (script, command) => {
    const { exchange } = script;
    if (exchange.kind === "main" && exchange.request.bodyState === "unread") return retryWithBody(script);
    const inclusion = read(exchange, command);
    if (!inclusion || !script.startOutput()) return abort(exchange);
    if (exchange.request.response.headerOnly) return waits ? script.end() : "more";
    // An empty write lets `echo_before_body` send its lines first.
    if (!script.hasWritten && !exchange.output.write("")) return abort(exchange);
    script.hasWritten = true;
    if (!waits) return include(exchange, inclusion) ? "more" : abort(exchange);
    return exchange.wait((resume) => {
      if (!include(exchange, inclusion, () => resume(script.run))) resume(abort);
    });
  };
}

/** Call it before the head is sent. */
export function prepareForSubrequests({ output }: Exchange): void {
  if (output.postponer) return;
  output.postponer = new Postponer();
  // For a script that takes over a response which has begun.
  output.postponer.next = output.toClient;
}
