// The variables for the connection, the response and the server itself.

import type { Bytes } from "../../runtime/vm/index.js";
import { addressBytes } from "../config/network.js";
import type { Exchange } from "./exchange.js";
import { headerValue } from "./fields.js";
import { machineName } from "./site/server-directives.js";
import type { Settings } from "./site/settings.js";
import { reasonFor } from "./status.js";
import { isoTime, localTime } from "./time.js";
import { asSeconds, type Variable } from "./variables.js";

/** The nginx of the OpenResty release whose API this is. */
const NGINX_VERSION = "1.21.4";

const now = ({ worker }: Exchange): number => worker.clock.now();

function binaryAddress({ remoteAddress }: Exchange): Bytes {
  return remoteAddress === "unix:" ? remoteAddress : String.fromCharCode(...addressBytes(remoteAddress));
}

function sentHeader({ request, output }: Exchange, _: Settings, name: Bytes): Bytes | undefined {
  if (name === "connection") return output.connectionHeader;
  return headerValue(request.response.headers, name) ?? headerValue(output.sentHeaders, name);
}

function bytesSent({ output, request }: Exchange): Bytes {
  const { status } = request.response;
  const statusLine = `HTTP/1.1 ${status} ${reasonFor(status)}\r\n`;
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
  pipe: {
    summary: "`p` if the request was pipelined, else `.`.",
    get: ({ client }) => (client.isPipelined ? "p" : "."),
  },

  status: {
    summary: "The response's status.",
    volatile: true,
    get: ({ request }) => `${request.response.status}`.padStart(3, "0"),
  },
  "sent_http_*": { summary: "A response header.", get: sentHeader },
  bytes_sent: { summary: "The bytes sent to the client.", get: bytesSent },
  body_bytes_sent: { summary: "The same, without the head.", get: ({ output }) => `${output.bodyBytesSent}` },
  request_completion: {
    summary: "`OK` once the whole response has gone.",
    get: ({ finished, request }) => (finished && request.response.ended ? "OK" : ""),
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
    get: (exchange) => localTime(now(exchange)),
  },
  time_iso8601: { summary: "The time, as ISO 8601 has it.", volatile: true, get: (exchange) => isoTime(now(exchange)) },
  hostname: {
    summary: "The machine's name.",
    get: machineName,
  },
  pid: { summary: "The process id.", get: () => `${process.pid}` },
  nginx_version: { summary: `${NGINX_VERSION}, the nginx that is the model.`, get: () => NGINX_VERSION },
};
