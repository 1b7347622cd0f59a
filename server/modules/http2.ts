import { LogLevel } from "../../runtime/request/log.js";
import { inert, repeatable, takes } from "../config/inert.js";
import { UP_TO_SERVER } from "../config/scope.js";
import { scalar } from "../config/setting.js";
import { between, flag, integer, type Parser, size, text, time } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import type { Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";
import type { Listener, Server } from "../core/site/site.js";
import { perWorker } from "../core/state.js";

/** HTTP/2 has 31 bits for a window, and for a stream's number. */
export const MAX_WINDOW = 2 ** 31 - 1;

const windowSize: Parser<number> = (value, reading) => {
  const bytes = size(value, reading);
  if (bytes > MAX_WINDOW) throw reading.invalid(value, `it must be at most ${MAX_WINDOW}`);
  return bytes;
};
windowSize.format = size.format;

const directives = {
  http2: scalar(
    "Serves HTTP/2, as `listen ... http2` does for all the servers of an address.",
    flag,
    false,
    UP_TO_SERVER,
  ),
  http2_max_concurrent_streams: scalar(
    "The most requests at once on a connection.",
    between(1, MAX_WINDOW),
    128,
    UP_TO_SERVER,
  ),
  http2_body_preread_size: scalar(
    "How much of a request's body may be sent ahead of its reading.",
    windowSize,
    65_536,
    UP_TO_SERVER,
  ),
  // These tune nginx's buffers, or are obsolete in nginx too.
  http2_tuning: inert([
    [
      takes(size),
      {
        http: "http2_recv_buffer_size",
        server: "http2_max_field_size http2_max_header_size http2_pool_size",
        location: "http2_chunk_size",
      },
    ],
    [takes(integer), { server: "http2_max_concurrent_pushes http2_max_requests http2_streams_index_size" }],
    [takes(time), { server: "http2_idle_timeout http2_recv_timeout" }],
    [takes(flag), { location: "http2_push_preload" }],
    [repeatable(takes(text)), { location: "http2_push" }],
  ]),
};

export const speaksHttp2 = (listener: Listener, { settings }: Server): boolean =>
  listener.http2 || (settings as Conf<typeof directives>).http2;

/** The servers that do not speak HTTP/2, at an address where another does: a client may come for one, and ask for both. */
const exposedServers = perWorker(({ site }) => {
  const listeners = site.listeners.flatMap((listener) => [listener, ...listener.specific]);
  const exposed = listeners.flatMap((listener) => {
    const others = listener.servers.filter((server) => !speaksHttp2(listener, server));
    return others.length < listener.servers.length ? others : [];
  });
  return new Set(exposed.map(({ settings }) => settings));
});

function refuseHttp2({ request, client }: Exchange): Outcome {
  if (request.httpVersion !== 2 || client.endpoints.listener?.http2 !== false) return "next";
  request.log(
    LogLevel.Info,
    "client attempted to request the server name for which the negotiated protocol is disabled",
  );
  return 421;
}

export const http2 = defineModule({
  name: "HTTP/2",
  summary: "Serves HTTP/2, over TLS and in clear text. See [TLS and HTTP/2](tls.md#http2).",
  directives,
  phases: {
    postRead: (conf, worker) => (exposedServers(worker).has(conf) ? refuseHttp2 : undefined),
  },
});
