// The variables for what the client sent.

import { lowerCase } from "../../runtime/request/header-list.js";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import { basicCredentials } from "./credentials.js";
import type { Exchange } from "./exchange.js";
import { argumentValue, cookieValue, headerValue } from "./fields.js";
import type { Settings } from "./site/settings.js";
import type { Variable } from "./variables.js";

function contentLength({ request: { headers, body, bodyState, response } }: Exchange): Bytes | undefined {
  const isDiscarded = bodyState === "discarded" || (bodyState === "unread" && response.ended);
  const counted = isDiscarded && headers.has("Transfer-Encoding") ? 0 : body?.size;
  return headers.get("Content-Length") ?? counted?.toString();
}

function requestPort({ request, client }: Exchange): Bytes {
  const authority = /^\S+ +\w+:\/\/([^/ ]*)/.exec(client.requestLine)?.[1] ?? request.headers.get("Host") ?? "";
  const port = Number(/:(\d+)$/.exec(authority)?.[1]);
  return port > 0 && port < 65536 ? `${port}` : "";
}

function setArgs({ request }: Exchange, value: Bytes | undefined): void {
  request.args = value;
  request.targetChanged = true;
}

/** These have names of their own in nginx, so Lua too sees the value that a request has kept. */
function namedHeader(header: Bytes): Variable<Settings> {
  const name = lowerCase(header).replaceAll("-", "_");
  return { summary: `The \`${header}\` header.`, get: ({ request }) => headerValue(request.headers, name) };
}

export const REQUEST_VARIABLES: Readonly<Record<string, Variable<Settings>>> = {
  request: { summary: "The request line.", get: ({ client }) => client.requestLine },
  request_method: { summary: "The main request's method.", volatile: true, get: ({ main }) => main.request.method },
  request_uri: { summary: "The path and the query, as they were sent.", get: ({ client }) => client.target },
  uri: { summary: "The present path, decoded and normalised.", volatile: true, get: ({ request }) => request.uri },
  document_uri: { summary: "The same as `$uri`.", volatile: true, get: ({ request }) => request.uri },
  args: {
    summary: "The present query.",
    volatile: true,
    changeable: true,
    get: ({ request }) => request.args,
    set: setArgs,
  },
  query_string: { summary: "The same as `$args`.", volatile: true, get: ({ request }) => request.args },
  is_args: { summary: "`?` if there is a query.", volatile: true, get: ({ request }) => (request.args ? "?" : "") },
  "arg_*": {
    summary: "An argument of the query, not decoded.",
    volatile: true,
    get: ({ request }, _, name) => argumentValue(request.args, name),
  },
  server_protocol: { summary: "The HTTP version.", get: ({ request }) => `HTTP/${request.httpVersion.toFixed(1)}` },
  // ngx_lua forgets the kept value whenever the header changes.
  host: {
    summary: "The request's host, or else the server's name.",
    volatile: true,
    get: (exchange) => exchange.hostName ?? exchange.serverName,
  },
  request_port: { summary: "The port that the request names with its host, if any.", get: requestPort },
  is_request_port: { summary: "`:` if it names one.", get: (exchange) => (requestPort(exchange) ? ":" : "") },
  "http_*": { summary: "A request header.", get: ({ request }, _, name) => headerValue(request.headers, name) },
  http_host: namedHeader("Host"),
  http_user_agent: namedHeader("User-Agent"),
  http_referer: namedHeader("Referer"),
  http_via: namedHeader("Via"),
  http_x_forwarded_for: namedHeader("X-Forwarded-For"),
  http_cookie: namedHeader("Cookie"),
  "cookie_*": {
    summary: "A cookie.",
    get: ({ request }, _, name) => cookieValue(request.headers.getAll("Cookie"), name),
  },
  content_type: namedHeader("Content-Type"),
  content_length: {
    summary: "The length of the body.",
    isPending: ({ request }) => request.headers.has("Transfer-Encoding"),
    get: contentLength,
  },
  request_body: { summary: "The body, once it is in memory.", get: ({ request }) => request.body?.data || undefined },
  request_body_file: {
    summary: "The file that holds the body.",
    get: ({ request }) => request.body?.file && encodeUtf8(request.body.file),
  },
  request_length: {
    summary: "The bytes of the request that have been read.",
    volatile: true,
    get: ({ client }) => `${client.rawHeader().length + client.bodyBytesRead}`,
  },
  request_id: {
    summary: "16 random bytes, in hexadecimal.",
    get: () => process.getBuiltinModule("node:crypto").randomBytes(16).toString("hex"),
  },
  remote_user: {
    summary: "The user of Basic authentication.",
    get: ({ request }) => basicCredentials(request.headers)?.user,
  },
};
