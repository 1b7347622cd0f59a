// What is asked of the upstream server.

import { escapeUri } from "../../../runtime/codec/uri.js";
import { HeaderList, lowerName } from "../../../runtime/request/header-list.js";
import { querySuffix, splitTarget } from "../../../runtime/request/query.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { escapePath } from "../../core/escapes.js";
import type { Exchange } from "../../core/exchange.js";
import { Slot } from "../../core/state.js";
import { expand, getVariable } from "../../core/variables.js";
import type { Lookup } from "../cache/lookup.js";
import type { ProxyConf } from "./directives.js";
import type { ProxyPass, ProxyUrl } from "./url.js";

/** Where the request is being proxied to, as `$proxy_host` and `$proxy_port` give it. */
export const proxyTargets = new Slot<{ readonly host: Bytes; readonly port: Bytes } | undefined>({
  endsAtRedirect: true,
});

/** The client's values for these describe its own connection, and are never passed on. */
const OWN_HEADERS = new Set([
  "host",
  "connection",
  "content-length",
  "transfer-encoding",
  "te",
  "trailer",
  "keep-alive",
  "expect",
  "upgrade",
]);

/** A cache wants the whole answer, whatever the client has of it. */
const CONDITIONS = ["if-modified-since", "if-unmodified-since", "if-none-match", "if-match", "range", "if-range"];

/** A decoded variable may hold a line break, which must stay part of the path. */
const printable = (text: Bytes): Bytes => text.replace(/[\0- \x7f]/g, (byte) => escapeUri(byte));

export function upstreamTarget(exchange: Exchange, pass: ProxyPass, url: ProxyUrl): Bytes {
  const { request, client } = exchange;
  if (url.uri !== undefined && typeof pass.url !== "string") return printable(url.uri);
  if (url.uri === undefined && !request.targetChanged) return client.target;
  const replacesPrefix = url.uri !== undefined && request.fitsLocation;
  const rest = request.uri.slice(replacesPrefix ? pass.locationPath.length : 0);
  const isAsSent = !request.isInternal && !splitTarget(client.target)[0].includes("%");
  return printable((replacesPrefix ? url.uri : "") + (isAsSent ? rest : escapePath(rest)) + querySuffix(request.args));
}

/** `length` is that of the body, if one is sent, or "chunked". */
export function upstreamHeaders(
  exchange: Exchange,
  conf: ProxyConf,
  length: Bytes | undefined,
  lookup: Lookup | undefined,
): HeaderList {
  const { request } = exchange;
  const headers = new HeaderList();
  const decided = new Set<Bytes>();
  for (const { name, value: template } of conf.proxy_set_header) {
    const value = escapeUri(expand(exchange, template), "headerValue");
    const key = lowerName(name);
    decided.add(key);
    // Framing that disagreed with the body would make the rest of it a second request.
    const isFraming =
      key === "transfer-encoding" ||
      key === "trailer" ||
      (key === "content-length" && (length !== undefined || value !== "0"));
    if (value !== "" && !isFraming) headers.add(escapeUri(name, "headerName"), value);
  }
  if (!decided.has("host")) headers.add("Host", escapeUri(getVariable(exchange, "proxy_host") ?? "", "headerValue"));
  if (!decided.has("connection")) headers.add("Connection", "close");
  if (length === "chunked") headers.add("Transfer-Encoding", length);
  else if (length !== undefined) headers.add("Content-Length", length);
  else if (!decided.has("content-length") && hadBody(request)) headers.add("Content-Length", "0");
  if (lookup?.isCacheable) {
    const { lastModified, etag } = lookup;
    if (lastModified && !decided.has("if-modified-since")) headers.add("If-Modified-Since", lastModified);
    if (etag && !decided.has("if-none-match")) headers.add("If-None-Match", etag);
    for (const name of CONDITIONS) decided.add(name);
  }
  if (!conf.proxy_pass_request_headers) return headers;
  request.headers.forEach((value, name) => {
    const key = lowerName(name);
    if (decided.has(key) || OWN_HEADERS.has(key)) return;
    headers.add(escapeUri(name, "headerName"), escapeUri(value, "headerValue"));
  });
  return headers;
}

/** Whether the client announced a body. Of one in chunks, nothing is known until it has been discarded. */
function hadBody({ headers, bodyState }: Request): boolean {
  return headers.has("Content-Length") || (headers.has("Transfer-Encoding") && bodyState === "discarded");
}
