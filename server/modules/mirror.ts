import type { Bytes } from "../../runtime/vm/index.js";
import type { Reading } from "../config/reading.js";
import { list, scalar } from "../config/setting.js";
import { flag } from "../config/values.js";
import { createBackgroundSubrequest } from "../core/background.js";
import type { Exchange } from "../core/exchange.js";
import type { Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";

function readMirror(reading: Reading): Bytes[] {
  const earlier = reading.scope.own.mirror as Bytes[] | undefined;
  const isOff = reading.args[0] === "off";
  if (earlier && (isOff || earlier.length === 0)) throw reading.mistake('"mirror" directive is duplicate');
  return isOff ? [] : [reading.args[0]];
}

const directives = {
  mirror: list("A URI that gets a copy of each request, or `off`.", {}, readMirror),
  mirror_request_body: scalar("Reads the request's body first, so that the copies have it.", flag, true),
};

function sendCopies(exchange: Exchange, conf: Conf<typeof directives>): Outcome {
  const { args, method } = exchange.request;
  for (const uri of conf.mirror) {
    const copy = createBackgroundSubrequest(exchange, uri, args);
    if (!copy) return 500;
    copy.variables = exchange.variables ??= new Map();
    copy.request.method = method;
    copy.request.response.headerOnly = true;
  }
  return "next";
}

function mirrorRequest(exchange: Exchange, conf: Conf<typeof directives>): Outcome {
  if (exchange.kind !== "main") return "next";
  return conf.mirror_request_body ? exchange.withBody(() => sendCopies(exchange, conf)) : sendCopies(exchange, conf);
}

export const mirror = defineModule({
  name: "Mirror",
  summary:
    "Copies requests to other locations, and drops those answers. The client does not wait for a copy, " +
    "but the request is logged, and its connection takes the next one, only once all have ended.",
  directives,
  phases: {
    precontent: (conf) => (conf.mirror.length > 0 ? (exchange) => mirrorRequest(exchange, conf) : undefined),
  },
});
