import { unescapeUri } from "../../runtime/codec/uri.js";
import { bodyBytes } from "../../runtime/request/body.js";
import { LogLevel } from "../../runtime/request/log.js";
import { type Query, splitTarget } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { BRANCHES, CONTENT_BLOCKS } from "../config/scope.js";
import { type Form, scalar, type Setting } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { integer } from "../config/values.js";
import { setDefaultType } from "../core/content-type.js";
import type { Exchange } from "../core/exchange.js";
import { abandon, abort } from "../core/finalize.js";
import type { Handler, Outcome } from "../core/handler.js";
import { defineModule } from "../core/module.js";
import { climbs } from "../core/paths.js";
import { redirectInternally } from "../core/redirects.js";
import { claimContent } from "../core/site/location-directives.js";
import { Slot } from "../core/state.js";
import { adoptHeaders, createSubrequest } from "../core/subrequests.js";
import { asSeconds, expand } from "../core/variables.js";

interface EchoCommand {
  readonly name: string;
  readonly args: readonly Template[];
}

interface CommandKind extends Pick<Form, "args" | "once"> {
  readonly summary: string;
  /** "next" lets the next command follow at once. One that waits takes up the rest with `goOn`. */
  run(exchange: Exchange, args: Bytes[], goOn: Handler): Outcome;
}

function runFrom(exchange: Exchange, commands: readonly EchoCommand[], first: number): Outcome {
  for (let index = first; index < commands.length; index++) {
    const { name, args } = commands[index];
    const values = name === "echo" ? [lineOf(exchange, args)] : args.map((arg) => expand(exchange, arg));
    const outcome = COMMANDS[name].run(exchange, values, () => runFrom(exchange, commands, index + 1));
    // After an internal redirect, "next" is for the phases and not for the commands.
    if (outcome !== "next" || name === "echo_exec") return outcome;
  }
  return startOutput(exchange) && exchange.output.end() ? "done" : abort(exchange);
}

/** What `echo` sends. Only what is written as an option is one, not a variable's value. */
function lineOf(exchange: Exchange, args: EchoCommand["args"]): Bytes {
  const hasNewline = args[0] !== "-n";
  let words = hasNewline ? args : args.slice(1);
  if (words[0] === "--") words = words.slice(1);
  return words.map((word) => expand(exchange, word)).join(" ") + (hasNewline ? "\n" : "");
}

function startOutput(exchange: Exchange): boolean {
  const { headers, headersSent } = exchange.request.response;
  if (headersSent) return true;
  exchange.request.response.status = echo.confOf(exchange.settings).echo_status;
  setDefaultType(exchange);
  headers.delete("Content-Length");
  return exchange.output.start();
}

function send(exchange: Exchange, text: Bytes): Outcome {
  return startOutput(exchange) && (text === "" || exchange.output.write(text)) ? "next" : abort(exchange);
}

function refuse(exchange: Exchange, message: Bytes, status: number): Outcome {
  exchange.request.log(LogLevel.Error, message);
  return status;
}

function withTarget(use: (exchange: Exchange, uri: Bytes, args: Query, goOn: Handler) => Outcome): CommandKind["run"] {
  return (exchange, [target, explicitArgs], goOn) => {
    const [path, args] = splitTarget(target);
    const uri = unescapeUri(path, "keep");
    if (uri === "" || climbs(uri)) return refuse(exchange, `unsafe URI "${target}" was detected`, 500);
    return use(exchange, uri, explicitArgs ?? args, goOn);
  };
}

function includeLocation(exchange: Exchange, uri: Bytes, args: Query, goOn: Handler): Outcome {
  if (!startOutput(exchange)) return abort(exchange);
  if (exchange.request.response.headerOnly) return exchange.output.end() ? "done" : abort(exchange);
  const { toClient } = exchange.output;
  return exchange.wait((resume) => {
    const child: Exchange | undefined = createSubrequest(exchange, uri, args, {
      write: (chunk) => toClient.write(chunk),
      flush: () => toClient.flush(),
      whenDrained: (done) => toClient.whenDrained(done),
      finish(truncated) {
        const { request } = child!;
        request.close();
        adoptHeaders(exchange, child!, { added: false });
        resume(truncated && !request.response.headerOnly ? abort : goOn);
      },
    });
    return child ? () => abandon(child) : resume(abort);
  });
}

function sleep(exchange: Exchange, [seconds]: Bytes[], goOn: Handler): Outcome {
  if (!/^\d*\.?\d+$/.test(seconds)) return refuse(exchange, `invalid sleep duration "${seconds}"`, 400);
  return exchange.wait((resume) => exchange.worker.clock.after(Number(seconds) * 1000, () => resume(goOn)));
}

const COMMANDS: Readonly<Record<string, CommandKind>> = {
  echo: { summary: "Sends a line.", args: [0, Infinity], run: (exchange, [line]) => send(exchange, line) },
  echo_duplicate: {
    summary: "Sends a text many times.",
    args: [2, Infinity],
    run: (exchange, [count, text]) => send(exchange, text.repeat(Number(count.replaceAll("_", "")))),
  },
  echo_sleep: { summary: "Waits for some seconds.", args: [1, 1], run: sleep },
  echo_flush: {
    summary: "Sends what has been gathered.",
    args: [0, 0],
    run: (exchange) => (startOutput(exchange) && exchange.output.flush() ? "next" : abort(exchange)),
  },
  echo_exec: {
    summary: "Redirects internally.",
    args: [1, 2],
    run: withTarget((exchange, uri, args) => redirectInternally(exchange, uri, args)),
  },
  echo_location: {
    summary: "Sends a subrequest's body.",
    args: [1, 2],
    run: (exchange, args, goOn) => exchange.withBody(() => withTarget(includeLocation)(exchange, args, goOn)),
  },
  echo_read_request_body: {
    summary: "Reads the request's body.",
    args: [0, 0],
    run: (exchange, _, goOn) => exchange.withBody(goOn),
  },
  echo_request_body: {
    summary: "Sends it.",
    args: [0, 0],
    run: (exchange) => (exchange.request.body ? send(exchange, bodyBytes(exchange.request.body)) : "next"),
  },
};

function readCommand(reading: Reading, key: string): void {
  const { scope, name } = reading;
  const args = reading.args.map((arg) => reading.template(arg));
  scope.collection<EchoCommand[]>(key, []).push({ name, args });
  claimContent(scope, "echo");
}

const commands: Setting<readonly EchoCommand[]> = {
  initial: [],
  inheritedBy: BRANCHES,
  rules: (key) =>
    Object.fromEntries(
      Object.entries(COMMANDS).map(([name, { summary, args, once }]) => [
        name,
        { summary, args, once, in: CONTENT_BLOCKS, read: (reading: Reading) => readCommand(reading, key) },
      ]),
    ),
};

const readings = new Slot<number>({ endsAtRedirect: true });

function count({ main }: Exchange): Bytes | undefined {
  if (main.settings.content?.handler !== "echo") return undefined;
  return `${readings.set(main, (readings.get(main) ?? 0) + 1)}`;
}

export const echo = defineModule({
  name: "echo",
  summary: "Makes a response from commands, which run in order.",
  sharedObjects: ["ngx_http_echo_module.so"],
  directives: { echo: commands, echo_status: scalar("The status to send.", integer, 200, CONTENT_BLOCKS) },
  variables: {
    echo_request_method: { summary: "This request's method.", volatile: true, get: ({ request }) => request.method },
    echo_client_request_method: { summary: "The client's.", volatile: true, get: ({ main }) => main.request.method },
    echo_request_uri: {
      summary: "This request's URI, without the query.",
      volatile: true,
      get: ({ request }) => request.uri,
    },
    echo_cacheable_request_uri: { summary: "The same.", get: ({ request }) => request.uri },
    echo_response_status: {
      summary: "The response's status, once it has one.",
      volatile: true,
      get: ({ request: { response } }) => (response.status ? `${response.status}` : undefined),
    },
    echo_timer_elapsed: {
      summary: "The seconds since the request began.",
      volatile: true,
      get: ({ request, worker }) => asSeconds(Math.max(worker.clock.now() - request.startTime, 0)),
    },
    echo_incr: { summary: "Counts its readings, in a request that these commands answer.", volatile: true, get: count },
    echo_request_body: {
      summary: "The body, even from a file.",
      volatile: true,
      get: ({ request }) => request.body && bodyBytes(request.body),
    },
    echo_client_request_headers: {
      summary: "The head that the client sent.",
      volatile: true,
      get: ({ client }) => client.rawHeader(),
    },
  },
  phases: {
    content: (conf) => (conf.content?.handler === "echo" ? (exchange) => runFrom(exchange, conf.echo, 0) : undefined),
  },
});
