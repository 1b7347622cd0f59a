// The variables for the connection, the response and the server itself.

import { NGINX_VERSION } from "../../runtime/ngx/build.js";
import { cachedTime } from "../../runtime/request/cached-time.js";
import { GREENWICH } from "../../runtime/stdlib/index.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { addressBytes } from "../config/network.js";
import type { Exchange } from "./exchange.js";
import { headerValue } from "./fields.js";
import { machineName } from "./site/server-directives.js";
import type { Settings } from "./site/settings.js";
import { reasonPhraseOf } from "./status.js";
import { isoTime, localTime, longTime } from "./time.js";
import { asSeconds, unsupportedVariable, type Variable } from "./variables.js";

const now = ({ request }: Exchange): number => cachedTime(request.runtime).now;

function binaryAddress({ remoteAddress }: Exchange): Bytes {
  return remoteAddress === "unix:" ? remoteAddress : String.fromCharCode(...addressBytes(remoteAddress));
}

function sentHeader({ request, output }: Exchange, _: Settings, name: Bytes): Bytes | undefined {
  return headerValue(request.response.headers, name) ?? headerValue(output.sentHeaders, name);
}

/** These have names of their own in nginx, so they cannot be assigned, and Lua too sees a kept value. */
function namedSentHeader(name: Bytes): Variable<Settings> {
  const key = name.toLowerCase().replaceAll("-", "_");
  return { summary: `The \`${name}\` header.`, get: (exchange, conf) => sentHeader(exchange, conf, key) };
}

function keepAliveHeader({ output }: Exchange, { keepalive_timeout: timeout }: Settings): Bytes | undefined {
  return timeout?.announced && output.connectionHeader === "keep-alive"
    ? `timeout=${Math.floor(timeout.announced / 1000)}`
    : undefined;
}

function http2Protocol({ main, client }: Exchange): Bytes {
  if (main.request.httpVersion !== 2) return "";
  return client.endpoints.tls ? "h2" : "h2c";
}

function tcpInfo(name: Bytes): [Bytes, Variable<Settings>] {
  const isTcp = ({ client }: Exchange) => client.endpoints.localPort !== undefined;
  return [name, unsupportedVariable(name, "Node cannot ask the system about a TCP connection", isTcp)];
}

function bytesSent({ output, request }: Exchange): Bytes {
  const statusLine = `HTTP/1.1 ${request.response.status} ${reasonPhraseOf(request.response)}\r\n`;
  const head = output.sentHeaders?.raw.reduce((sum, text) => sum + text.length + 2, statusLine.length + 2) ?? 0;
  return `${head + output.bodyBytesSent}`;
}

export const SERVER_VARIABLES: Readonly<Record<string, Variable<Settings>>> = {
  remote_addr: { summary: "The client's address.", get: ({ remoteAddress }) => remoteAddress },
  binary_remote_addr: { summary: "The same, as 4 or 16 bytes.", get: binaryAddress },
  remote_port: { summary: "The client's port.", get: ({ main }) => `${main.remote.remotePort ?? ""}` },
  server_addr: { summary: "The address that the client reached.", get: ({ client }) => client.endpoints.localAddress },
  server_port: { summary: "The port that it reached.", get: ({ client }) => `${client.endpoints.localPort ?? ""}` },
  server_name: { summary: "The server's first name.", get: ({ serverName }) => serverName },
  scheme: { summary: "`http` or `https`.", get: ({ client }) => (client.endpoints.tls ? "https" : "http") },
  https: { summary: "`on` over TLS.", get: ({ client }) => (client.endpoints.tls ? "on" : "") },
  connection: { summary: "The connection's serial number.", get: ({ client }) => `${client.endpoints.id}` },
  connection_requests: {
    summary: "How many requests it has carried.",
    get: ({ client }) => `${client.endpoints.requests}`,
  },
  connection_time: {
    summary: "The seconds since it was accepted.",
    volatile: true,
    get: ({ client }) => asSeconds(Math.max(Date.now() - client.endpoints.openedAt, 0)),
  },
  http2: { summary: "`h2` or `h2c` for HTTP/2, and else empty.", get: http2Protocol },
  ...Object.fromEntries(["rtt", "rttvar", "snd_cwnd", "rcv_space"].map((field) => tcpInfo(`tcpinfo_${field}`))),
  pipe: {
    summary: "`p` if the request was pipelined, else `.`.",
    get: ({ client }) => (client.isPipelined ? "p" : "."),
  },

  status: {
    summary: "The response's status.",
    volatile: true,
    get: ({ request }) => `${request.response.shownStatus}`.padStart(3, "0"),
  },
  "sent_http_*": { summary: "A response header.", get: sentHeader },
  sent_http_content_type: namedSentHeader("Content-Type"),
  sent_http_content_length: namedSentHeader("Content-Length"),
  sent_http_location: namedSentHeader("Location"),
  sent_http_last_modified: namedSentHeader("Last-Modified"),
  sent_http_cache_control: namedSentHeader("Cache-Control"),
  sent_http_link: namedSentHeader("Link"),
  sent_http_transfer_encoding: namedSentHeader("Transfer-Encoding"),
  sent_http_connection: { summary: "The `Connection` header.", get: ({ output }) => output.connectionHeader },
  sent_http_keep_alive: { summary: "The `Keep-Alive` header.", get: keepAliveHeader },
  bytes_sent: { summary: "The bytes sent to the client.", get: bytesSent },
  body_bytes_sent: { summary: "The same, without the head.", get: ({ output }) => `${output.bodyBytesSent}` },
  request_completion: {
    summary: "`OK` once the whole response has gone.",
    get: ({ finished, output }) => (finished && output.isComplete ? "OK" : ""),
  },
  request_time: {
    summary: "The seconds since the request began.",
    volatile: true,
    get: (exchange) => asSeconds(Math.max(now(exchange) - exchange.request.startTime, 0)),
  },

  msec: { summary: "The seconds since 1970.", volatile: true, get: (exchange) => asSeconds(now(exchange)) },
  time_local: {
    summary: "The time, as access logs have it.",
    volatile: true,
    get: (exchange) => localTime(now(exchange), exchange.worker.timeZone),
  },
  time_iso8601: {
    summary: "The time, as ISO 8601 has it.",
    volatile: true,
    get: (exchange) => isoTime(now(exchange), exchange.worker.timeZone),
  },
  date_local: {
    summary: "The time, with the names of the day and the zone.",
    volatile: true,
    get: (exchange) => longTime(now(exchange), exchange.worker.timeZone),
  },
  date_gmt: { summary: "The same, in GMT.", volatile: true, get: (exchange) => longTime(now(exchange), GREENWICH) },
  hostname: {
    summary: "The machine's name.",
    get: machineName,
  },
  pid: { summary: "The process id.", get: () => `${process.pid}` },
  nginx_version: { summary: `${NGINX_VERSION}, the nginx that is the model.`, get: () => NGINX_VERSION },
};
