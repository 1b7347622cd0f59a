import { realpathSync } from "node:fs";
import { bodyBytes } from "../../../runtime/request/body.js";
import { querySuffix } from "../../../runtime/request/query.js";
import { bufferFromBytes, type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import { parseSize } from "../../config/values.js";
import type { Exchange } from "../exchange.js";
import { isoTime, localTime } from "../logs/time.js";
import { reasonFor } from "../output/status.js";
import type { Attempt } from "../proxy/attempts.js";
import { documentRoot, fileFor, inspectFile } from "../routing/files.js";
import { expand } from "./template.js";

type Reader = (exchange: Exchange) => Bytes | undefined;

/** The nginx of the OpenResty release whose API this is. */
const NGINX_VERSION = "1.21.4";

const now = ({ engine }: Exchange): number => engine.runtime.clock.now();
const seconds = (milliseconds: number): Bytes => (milliseconds / 1000).toFixed(3);
const hostName = (): Bytes => encodeUtf8(process.getBuiltinModule("node:os").hostname().toLowerCase());

export function serverName({ server }: Exchange): Bytes {
  const [name] = server.names;
  return typeof name === "string" ? name.replace(/^\./, "") : `~${name.source}`;
}

/** One entry for each server that was tried. A colon marks an internal redirect. */
const perAttempt =
  (read: (attempt: Attempt) => Bytes | number | undefined): Reader =>
  ({ proxy }) =>
    proxy?.attempts
      .map((attempt, index) => `${index === 0 ? "" : attempt.isRetry ? ", " : " : "}${read(attempt) ?? "-"}`)
      .join("") || undefined;

const attemptTime = (key: "connectTime" | "headerTime" | "responseTime"): Reader =>
  perAttempt((attempt) => (attempt[key] === undefined ? undefined : seconds(attempt[key])));

function binaryAddress(address: string): Bytes {
  if (address === "unix:") return address;
  if (!address.includes(":")) return String.fromCharCode(...address.split(".").map(Number));
  // The URL parser writes an embedded IPv4 address in hexadecimal.
  const plain = new URL(`http://[${address.split("%")[0]}]`).hostname.slice(1, -1);
  const [head, tail = []] = plain.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  return Buffer.from(groups.map((group) => group.padStart(4, "0")).join(""), "hex").toString("latin1");
}

function remoteUser({ request }: Exchange): Bytes | undefined {
  const encoded = /^basic +(\S+)/i.exec(request.headers.get("Authorization") ?? "")?.[1];
  return encoded && /^([^:]+):/.exec(Buffer.from(encoded, "base64").toString("latin1"))?.[1];
}

function realRoot(exchange: Exchange): Bytes | undefined {
  const root = documentRoot(exchange);
  if (root === undefined || inspectFile(root) instanceof Error) return undefined;
  return realpathSync.native(bufferFromBytes(root), "latin1");
}

function headLength({ output, request }: Exchange): number {
  const { status } = request.response;
  const statusLine = `HTTP/1.1 ${status} ${reasonFor(status)}\r\n`;
  return output.sentHeaders?.raw.reduce((sum, text) => sum + text.length + 2, statusLine.length + 2) ?? 0;
}

function requestId({ main }: Exchange): Bytes | undefined {
  const variables = (main.variables ??= new Map());
  if (!variables.has("request_id")) {
    variables.set("request_id", process.getBuiltinModule("node:crypto").randomBytes(16).toString("hex"));
  }
  return variables.get("request_id");
}

const READERS: Readonly<Record<string, Reader>> = {
  uri: ({ request }) => request.uri,
  document_uri: ({ request }) => request.uri,
  args: ({ request }) => request.args,
  query_string: ({ request }) => request.args,
  is_args: ({ request }) => (request.args ? "?" : ""),
  request: ({ client }) => client.requestLine,
  request_uri: ({ client }) => client.target,
  request_method: ({ main }) => main.request.method,
  server_protocol: ({ request }) => `HTTP/${request.httpVersion.toFixed(1)}`,
  content_length: ({ request }) => request.headers.get("Content-Length") ?? request.body?.size.toString(),
  content_type: ({ request }) => request.headers.get("Content-Type"),
  request_body: ({ request }) => request.body?.data || undefined,
  request_body_file: ({ request }) => request.body?.file && encodeUtf8(request.body.file),
  request_length: ({ client }) => `${client.rawHeader().length + client.bodyBytesRead}`,
  request_id: requestId,
  remote_user: remoteUser,

  host: (exchange) => hostOf(exchange) ?? serverName(exchange),
  hostname: hostName,
  server_name: serverName,
  server_addr: ({ client }) => client.endpoints.localAddress,
  server_port: ({ client }) => `${client.endpoints.localPort ?? ""}`,
  remote_addr: ({ remoteAddress }) => remoteAddress,
  realip_remote_addr: ({ client }) => client.endpoints.remoteAddress,
  binary_remote_addr: ({ remoteAddress }) => binaryAddress(remoteAddress),
  remote_port: ({ client, main }) => (main.realAddress ? main.realPort : `${client.endpoints.remotePort ?? ""}`),
  realip_remote_port: ({ client }) => `${client.endpoints.remotePort ?? ""}`,
  connection: ({ client }) => `${client.endpoints.id}`,
  connection_requests: ({ client }) => `${client.endpoints.requests}`,
  scheme: ({ client }) => (client.endpoints.tls ? "https" : "http"),
  https: ({ client }) => (client.endpoints.tls ? "on" : ""),
  ssl_protocol: ({ client }) => client.endpoints.tls?.getProtocol() ?? undefined,
  ssl_cipher: ({ client }) => client.endpoints.tls?.getCipher()?.name,
  ssl_session_reused: ({ client: { endpoints } }) => endpoints.tls && (endpoints.tls.isSessionReused() ? "r" : "."),
  ssl_server_name: ({ client }) =>
    (client.endpoints.tls as { servername?: string } | undefined)?.servername || undefined,

  document_root: documentRoot,
  realpath_root: realRoot,
  request_filename: (exchange) => fileFor(exchange, exchange.request.uri),

  status: ({ request }) => `${request.response.status}`.padStart(3, "0"),
  body_bytes_sent: ({ output }) => `${output.bodyBytesSent}`,
  bytes_sent: (exchange) => `${headLength(exchange) + exchange.output.bodyBytesSent}`,
  request_completion: ({ finished, request }) => (finished && request.response.ended ? "OK" : ""),
  request_time: (exchange) => seconds(Math.max(now(exchange) - exchange.request.startTime, 0)),
  msec: (exchange) => seconds(now(exchange)),
  time_local: (exchange) => localTime(now(exchange)),
  time_iso8601: (exchange) => isoTime(now(exchange)),
  limit_rate: (exchange) => `${parseSize(expand(exchange, exchange.settings.limit_rate)) ?? 0}`,
  pid: () => `${process.pid}`,
  pipe: () => ".",
  nginx_version: () => NGINX_VERSION,
  gzip_ratio: ({ output }) => output.gzipRatio?.toFixed(2),

  // What nginx gives with no cache, HTTP/2 or PROXY protocol in use. Log formats often name them regardless.
  upstream_cache_status: () => undefined,
  proxy_protocol_addr: () => undefined,
  http2: () => "",

  proxy_host: ({ proxy }) => proxy?.host,
  proxy_port: ({ proxy }) => proxy?.port,
  proxy_add_x_forwarded_for: ({ request, remoteAddress }) =>
    [...request.headers.getAll("X-Forwarded-For"), remoteAddress].join(", "),
  upstream_addr: perAttempt(({ address }) => address),
  upstream_status: perAttempt(({ status }) => status),
  upstream_response_length: perAttempt(({ bodyLength }) => bodyLength),
  upstream_bytes_sent: perAttempt(({ bytesSent = 0 }) => bytesSent),
  upstream_bytes_received: perAttempt(({ bytesReceived = 0 }) => bytesReceived),
  upstream_connect_time: attemptTime("connectTime"),
  upstream_header_time: attemptTime("headerTime"),
  upstream_response_time: attemptTime("responseTime"),

  echo_request_method: ({ request }) => request.method,
  echo_client_request_method: ({ main }) => main.request.method,
  echo_request_uri: ({ request }) => request.uri + querySuffix(request.args),
  echo_request_body: ({ request }) => request.body && bodyBytes(request.body),
  echo_client_request_headers: ({ client }) => client.rawHeader(),
};

export const BUILT_IN: ReadonlyMap<Bytes, Reader> = new Map(Object.entries(READERS));

/** The host that the request names; Lua may have changed the header since it arrived. */
export function hostOf({ request, client }: Exchange): Bytes | undefined {
  return client.hostFor(request.headers.get("Host"));
}
