import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { BRANCHES, CONTENT_BLOCKS } from "../../config/scope.js";
import { list, scalar, type Setting } from "../../config/setting.js";
import { integer } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import type { Handler } from "../../core/handler.js";
import { defineModule } from "../../core/module.js";
import { claimContent } from "../../core/site/location-directives.js";
import { Slot } from "../../core/state.js";
import { asSeconds } from "../../core/variables.js";
import { ACTIONS } from "./actions.js";
import { type Command, readCommand } from "./command.js";
import { surrounding } from "./filter.js";
import { Script, scripts } from "./script.js";
import { prepareForSubrequests } from "./subrequests.js";

function addCommand(reading: Reading, key: string): void {
  reading.scope.collection<Command[]>(key, []).push(readCommand(reading));
  claimContent(reading.scope, "echo");
}

const commands: Setting<readonly Command[]> = {
  initial: [],
  inheritedBy: BRANCHES,
  rules: (key) =>
    Object.fromEntries(
      Object.entries(ACTIONS).map(([name, { summary, args }]) => [
        name,
        { summary, args, in: CONTENT_BLOCKS, read: (reading: Reading) => addCommand(reading, key) },
      ]),
    ),
};

const lines = (summary: string) =>
  list(summary, { in: CONTENT_BLOCKS, args: [0, Infinity] }, (reading) => [readCommand(reading)]);

function contentHandler(commands: readonly Command[], status: number): Handler {
  const hasSubrequests = commands.some(({ name }) => /^echo_(location|subrequest)/.test(name));
  return (exchange) => {
    if (hasSubrequests) prepareForSubrequests(exchange);
    return scripts.set(exchange, new Script(exchange, commands, ACTIONS, status)).run(exchange);
  };
}

function elapsed(exchange: Exchange): Bytes {
  const start = scripts.get(exchange)?.timerStart ?? exchange.request.startTime;
  return asSeconds(Math.max(exchange.worker.clock.now() - start, 0));
}

function currentItem(exchange: Exchange): Bytes | undefined {
  const loop = scripts.get(exchange)?.loop;
  return loop?.items[loop.index];
}

const readings = new Slot<number>({ endsAtRedirect: true });

function count({ main }: Exchange): Bytes | undefined {
  if (main.settings.content?.handler !== "echo") return undefined;
  return `${readings.set(main, (readings.get(main) ?? 0) + 1)}`;
}

export const echo = defineModule({
  name: "echo",
  summary: "Makes a response from commands, which run in order.",
  sharedObjects: ["ngx_http_echo_module.so"],
  directives: {
    echo: commands,
    echo_status: scalar("The status to send.", integer, 200, CONTENT_BLOCKS),
    echo_before_body: lines("Puts a line before the body, whatever handler makes that."),
    echo_after_body: lines("Puts a line after it."),
  },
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
      summary: "The seconds since the request began, or since `echo_reset_timer`.",
      volatile: true,
      get: elapsed,
    },
    echo_it: { summary: "The piece that `echo_foreach_split` is at.", volatile: true, get: currentItem },
    echo_incr: { summary: "Counts its readings, in a request that these commands answer.", volatile: true, get: count },
    echo_request_body: {
      summary: "The body, unless it is in a file.",
      volatile: true,
      get: ({ request }) => request.body?.data,
    },
    echo_client_request_headers: {
      summary: "The head that the client sent.",
      volatile: true,
      get: ({ client }) => client.rawHeader(),
    },
  },
  phases: {
    content: (conf) => (conf.content?.handler === "echo" ? contentHandler(conf.echo, conf.echo_status) : undefined),
  },
  filters: {
    response: ({ echo_before_body: before, echo_after_body: after }) =>
      before.length + after.length > 0 ? surrounding(before, after) : undefined,
  },
});
