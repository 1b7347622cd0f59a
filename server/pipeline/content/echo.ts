// The echo module: a location's commands run in order.

import { unescapeUri } from "../../../runtime/codec/uri.js";
import { bodyBytes } from "../../../runtime/request/body.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { type Query, splitTarget } from "../../../runtime/request/query.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { EchoCommand } from "../../config/site.js";
import type { Exchange } from "../exchange.js";
import { contentTypeFor } from "../output/content-type.js";
import { abort, finish, respondWithStatus } from "../phases/ending.js";
import { redirectInternally } from "../phases/index.js";
import { withBody } from "../phases/lua.js";
import { climbs } from "../routing/paths.js";
import { runSubrequest } from "../subrequests.js";
import { expand } from "../variables/template.js";

/** Answers whether the next command follows at once. If not, it calls `resume` later, or has ended the request. */
type Command = (exchange: Exchange, args: Bytes[], resume: () => void) => boolean;

export function serveEcho(exchange: Exchange, commands: readonly EchoCommand[]): void {
  const status = commands.find(({ name }) => name === "echo_status");
  exchange.request.response.status = exchange.errorStatus || Number(status ? expand(exchange, status.args[0]) : 200);
  run(exchange, commands, 0);
}

function run(exchange: Exchange, commands: readonly EchoCommand[], from: number): void {
  for (let index = from; index < commands.length; index++) {
    const { name, args } = commands[index];
    const values = args.map((arg) => expand(exchange, arg));
    if (name === "echo") takeOptions(args, values);
    if (!COMMANDS[name](exchange, values, () => exchange.guard(() => run(exchange, commands, index + 1)))) return;
  }
  if (start(exchange) && exchange.output.end()) finish(exchange);
  else abort(exchange);
}

/** Leaves the text to send as the only value. Only what is written as an option is one, not a variable's value. */
function takeOptions(args: EchoCommand["args"], values: Bytes[]): void {
  const options = args[0] === "-n" ? 1 : 0;
  const words = values.slice(options + (args[options] === "--" ? 1 : 0));
  values.splice(0, values.length, words.join(" ") + (options ? "" : "\n"));
}

function start(exchange: Exchange): boolean {
  const { headers, headersSent } = exchange.request.response;
  if (headersSent) return true;
  if (!headers.has("Content-Type")) headers.set("Content-Type", contentTypeFor(exchange));
  headers.delete("Content-Length");
  return exchange.output.start();
}

function check(exchange: Exchange, succeeded: boolean): boolean {
  if (!succeeded) abort(exchange);
  return succeeded;
}

const send = (exchange: Exchange, text: Bytes): boolean =>
  check(exchange, start(exchange) && (text === "" || exchange.output.write(text)));

function refuse(exchange: Exchange, message: Bytes, status: number): false {
  exchange.request.log(LogLevel.Error, message);
  respondWithStatus(exchange, status);
  return false;
}

function withTarget(use: (exchange: Exchange, uri: Bytes, args: Query, resume: () => void) => void): Command {
  return (exchange, [target, explicitArgs], resume) => {
    const [path, args] = splitTarget(target);
    const uri = unescapeUri(path, "keep");
    if (uri === "" || climbs(uri)) return refuse(exchange, `unsafe URI "${target}" was detected`, 500);
    use(exchange, uri, explicitArgs ?? args, resume);
    return false;
  };
}

function includeLocation(exchange: Exchange, uri: Bytes, args: Query, resume: () => void): void {
  if (!send(exchange, "")) return;
  const { outlet, request } = exchange;
  exchange.cancelWait = runSubrequest(exchange, uri, args, (child) => ({
    write: (chunk) => request.response.headerOnly || outlet.write(chunk),
    flush: () => outlet.flush(),
    whenDrained: (done) => outlet.whenDrained(done),
    finish(truncated) {
      child.close();
      if (check(exchange, !truncated || child.response.headerOnly)) resume();
    },
  }));
  check(exchange, exchange.cancelWait !== undefined);
}

const COMMANDS: Readonly<Record<string, Command>> = {
  echo: (exchange, [text]) => send(exchange, text),
  echo_status: () => true,
  echo_duplicate: (exchange, [count, text]) => send(exchange, text.repeat(Number(count.replaceAll("_", "")))),
  echo_flush: (exchange) => check(exchange, start(exchange) && exchange.output.flush() === undefined),
  echo_request_body: (exchange) => !exchange.request.body || send(exchange, bodyBytes(exchange.request.body)),
  echo_read_request_body(exchange, _, resume) {
    withBody(exchange, resume);
    return false;
  },
  echo_sleep(exchange, [seconds], resume) {
    if (!/^\d*\.?\d+$/.test(seconds)) return refuse(exchange, `invalid sleep duration "${seconds}"`, 400);
    exchange.cancelWait = exchange.engine.runtime.clock.after(Number(seconds) * 1000, resume);
    return false;
  },
  echo_exec: withTarget((exchange, uri, args) => {
    exchange.request.response.status = exchange.errorStatus;
    redirectInternally(exchange, uri, args);
  }),
  echo_location: withTarget(includeLocation),
};
