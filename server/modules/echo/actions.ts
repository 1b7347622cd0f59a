// What each command of a script does.

import { bodyBytes } from "../../../runtime/request/body.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Form } from "../../config/setting.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { lineOf, valuesOf } from "./command.js";
import type { Action, Script } from "./script.js";
import { asLocation, asSubrequest, exec, including } from "./subrequests.js";

const PIECE_SIZE = 1024 * 1024;

const echo: Action = (script, command) => {
  const line = lineOf(script.exchange, command);
  return line === "" ? "more" : script.send(line);
};

/** Sends a piece at a time, no faster than they are taken. */
function repeat(script: Script, text: Bytes, count: number): Outcome | "more" {
  const { exchange } = script;
  const now = Math.min(count, Math.ceil(PIECE_SIZE / text.length));
  const outcome = script.send(text.repeat(now));
  if (outcome !== "more" || now === count || exchange.request.response.headerOnly) return outcome;
  const sendRest = (): Outcome => {
    const rest = repeat(script, text, count - now);
    return rest === "more" ? script.run(exchange) : rest;
  };
  return exchange.wait((resume) =>
    exchange.output.whenDrained((error) => void setImmediate(resume, error === undefined ? sendRest : abort)),
  );
}

const duplicate: Action = (script, command) => {
  const [count = "", text = ""] = valuesOf(script.exchange, command);
  if (!/^[\d_]+$/.test(count)) return script.fail(`invalid size specified: "${count}"`, 500);
  return repeat(script, text, text === "" ? 0 : Number(count.replaceAll("_", "")));
};

/** For a command whose argument is in seconds, with at most three decimals. */
function sleeping(sleep: (script: Script, milliseconds: number) => Outcome | "more"): Action {
  return (script, command) => {
    const [seconds = ""] = valuesOf(script.exchange, command);
    if (!/^(\d+\.?\d{0,3}|\.\d{1,3})$/.test(seconds)) return script.fail(`invalid sleep duration "${seconds}"`, 400);
    return sleep(script, Math.round(Number(seconds) * 1000));
  };
}

const sleep = sleeping(({ exchange, run }, delay) =>
  exchange.wait((resume) => exchange.worker.clock.after(delay, () => resume(run))),
);

const blockingSleep = sleeping((_, delay) => {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, delay);
  return "more";
});

const resetTimer: Action = (script) => {
  script.timerStart = script.exchange.worker.clock.now();
  return "more";
};

const beginLoop: Action = (script, command) => {
  if (script.loop) return script.fail("Nested echo_foreach not supported yet.", 500);
  const [delimiter, text] = valuesOf(script.exchange, command);
  if (text === undefined) {
    return script.fail(
      'echo_foreach should take at least two arguments. (Put "--" before a delimiter such as "-a".)',
      500,
    );
  }
  const items = (delimiter === "" ? [text] : text.split(delimiter)).filter((item) => item !== "");
  const { commands, position } = script;
  script.loop = { start: position, items, index: 0 };
  if (items.length > 0) return "more";
  const end = commands.findIndex(({ name }, at) => at >= position && name === "echo_end");
  script.position = end < 0 ? commands.length : end;
  return "more";
};

const endLoop: Action = (script) => {
  const { loop } = script;
  if (!loop) return script.fail("Found a echo_end that has no corresponding echo_foreach before it.");
  if (++loop.index < loop.items.length) script.position = loop.start;
  else script.loop = undefined;
  return "more";
};

const flush: Action = (script) =>
  script.startOutput() && script.exchange.output.flush() ? "more" : abort(script.exchange);

const sendBody: Action = (script) => {
  const { body } = script.exchange.request;
  return body && body.size > 0 ? script.send(bodyBytes(body)) : "more";
};

interface CommandKind extends Pick<Form, "args"> {
  readonly summary: string;
  readonly run: Action;
}

export const ACTIONS: Readonly<Record<string, CommandKind>> = {
  echo: { summary: "Sends a line; after `-n`, without its line break.", args: [0, Infinity], run: echo },
  echo_duplicate: { summary: "Sends a text many times.", args: [2, Infinity], run: duplicate },
  echo_flush: { summary: "Sends what has been gathered.", args: [0, 0], run: flush },
  echo_sleep: { summary: "Waits for some seconds.", args: [1, 1], run: sleep },
  echo_blocking_sleep: { summary: "The same, but stops the whole worker.", args: [1, 1], run: blockingSleep },
  echo_reset_timer: { summary: "Starts `$echo_timer_elapsed` again.", args: [0, 0], run: resetTimer },
  echo_exec: { summary: "Redirects internally.", args: [1, 2], run: exec },
  echo_location: { summary: "Sends a subrequest's body.", args: [1, 2], run: including(asLocation, { waits: true }) },
  echo_location_async: {
    summary: "The same, while the next commands run.",
    args: [1, 2],
    run: including(asLocation, { waits: false }),
  },
  echo_subrequest: {
    summary:
      "Like `echo_location`, with a method first, a query after `-q`, and a body after `-b` or from the file of `-f`.",
    args: [2, Infinity],
    run: including(asSubrequest, { waits: true }),
  },
  echo_subrequest_async: {
    summary: "The same, while the next commands run.",
    args: [2, Infinity],
    run: including(asSubrequest, { waits: false }),
  },
  echo_foreach_split: {
    summary: "Splits a text at a delimiter, which comes first, and runs the next commands for each piece.",
    args: [2, Infinity],
    run: beginLoop,
  },
  echo_end: { summary: "Ends that loop.", args: [0, 0], run: endLoop },
  echo_read_request_body: {
    summary: "Reads the request's body.",
    args: [0, 0],
    run: ({ exchange, run }) => exchange.withBody(run),
  },
  echo_request_body: { summary: "Sends it.", args: [0, 0], run: sendBody },
  echo_abort_parent: { summary: "Does nothing, as in nginx.", args: [0, 0], run: () => "more" },
};
