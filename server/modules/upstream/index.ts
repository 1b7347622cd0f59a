import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { cookieAt, headerValue } from "../../core/fields.js";
import { defineModule } from "../../core/module.js";
import type { Settings } from "../../core/site/settings.js";
import { asSeconds, type Variable } from "../../core/variables.js";
import { answers, type Attempt, attempts } from "./attempts.js";
import { UPSTREAM_DIRECTIVES } from "./directives.js";
import { groupsOf, upstreamsOf } from "./groups.js";
import { resolverFor } from "./resolving.js";

/** One entry for each server that was tried. A colon marks an internal redirect. */
function perAttempt(summary: string, read: (attempt: Attempt) => Bytes | number | undefined): Variable<Settings> {
  const entry = (attempt: Attempt, index: number) => {
    const separator = attempt.isRetry ? ", " : " : ";
    return `${index === 0 ? "" : separator}${read(attempt) ?? "-"}`;
  };
  return { summary, volatile: true, get: (exchange) => attempts.get(exchange)?.map(entry).join("") };
}

const attemptTime = (summary: string, key: "connectTime" | "headerTime" | "responseTime") =>
  perAttempt(summary, (attempt) => (attempt[key] === undefined ? undefined : asSeconds(attempt[key])));

function upstreamCookie(exchange: Exchange, _: Settings, name: Bytes): Bytes | undefined {
  const lines = answers.get(exchange)?.headers.getAll("Set-Cookie") ?? [];
  return lines.map((line) => cookieAt(line, 0, name)).find((value) => value !== undefined);
}

export const upstream = defineModule({
  name: "Upstreams",
  summary: "Groups of servers to proxy to. Each variable has an entry for every server that was tried.",
  directives: UPSTREAM_DIRECTIVES,
  variables: {
    upstream_addr: perAttempt("The server's address.", ({ address }) => address),
    upstream_status: perAttempt("Its status.", ({ status }) => status),
    upstream_response_length: perAttempt(
      "The length of its body, with any chunk framing.",
      ({ bodyLength }) => bodyLength,
    ),
    upstream_bytes_sent: perAttempt("The bytes sent to it.", ({ bytesSent }) => bytesSent),
    upstream_bytes_received: perAttempt("The bytes received from it.", ({ bytesReceived }) => bytesReceived),
    upstream_connect_time: attemptTime("The seconds to connect.", "connectTime"),
    upstream_header_time: attemptTime("The seconds to its head.", "headerTime"),
    upstream_response_time: attemptTime("The seconds to its end.", "responseTime"),
    "upstream_http_*": {
      summary: "A header of the last answer.",
      volatile: true,
      get: (exchange, _, name) => headerValue(answers.get(exchange)?.headers, name),
    },
    "upstream_trailer_*": {
      summary: "A field that followed its body.",
      volatile: true,
      get: (exchange, _, name) => headerValue(answers.get(exchange)?.trailers, name),
    },
    "upstream_cookie_*": { summary: "A cookie that the last answer sets.", volatile: true, get: upstreamCookie },
  },
  runtimeOptions: (_, worker, options) => ({ ...options, upstreams: upstreamsOf(worker) }),
  init(conf, worker) {
    for (const declared of conf.upstream.values()) {
      if (declared.servers.some(({ resolve }) => resolve)) resolverFor(worker, declared);
    }
  },
  initWorker: (_, worker) => groupsOf(worker).forEach((group) => group.start(worker)),
});
