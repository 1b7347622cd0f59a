// What is asked of the upstream server.

import { escapeUri } from "../../../runtime/codec/uri.js";
import { HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import { querySuffix, splitTarget } from "../../../runtime/request/query.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { ProxyUrl } from "../../config/proxy-url.js";
import type { Content } from "../../config/site.js";
import type { Exchange } from "../exchange.js";
import { escapePath } from "../routing/escapes.js";
import { expand } from "../variables/template.js";

export type ProxyContent = Extract<Content, { kind: "proxy" }>;

/** The client's values for these describe its own connection, and are never passed on. */
const OWN_HEADERS = [
  "host",
  "connection",
  "content-length",
  "transfer-encoding",
  "te",
  "trailer",
  "keep-alive",
  "expect",
  "upgrade",
];

/** A decoded variable may hold a line break, which must stay part of the path. */
const printable = (text: Bytes): Bytes => text.replace(/[\0- \x7f]/g, (byte) => escapeUri(byte));

export function upstreamTarget(exchange: Exchange, content: ProxyContent, url: ProxyUrl): Bytes {
  const { request, client, matchedUri } = exchange;
  if (url.uri !== undefined && typeof content.url !== "string") return printable(url.uri);
  if (url.uri === undefined && !request.targetChanged && request.uri === matchedUri) return client.target;
  const replacesPrefix = url.uri !== undefined && request.uri === matchedUri;
  const rest = request.uri.slice(replacesPrefix ? content.locationPath.length : 0);
  const isAsSent = !request.targetChanged && !splitTarget(client.target)[0].includes("%");
  return printable((replacesPrefix ? url.uri : "") + (isAsSent ? rest : escapePath(rest)) + querySuffix(request.args));
}

/** `length` is that of the body, if one is sent. */
export function upstreamHeaders(exchange: Exchange, length: Bytes | undefined): HeaderList {
  const { settings, request, proxy } = exchange;
  const headers = new HeaderList();
  const decided = new Set<Bytes>();
  for (const { name, value: template } of settings.proxy_set_header) {
    const value = escapeUri(expand(exchange, template), "headerValue");
    const key = lowerCase(name);
    decided.add(key);
    // Framing that disagreed with the body would make the rest of it a second request.
    const isFraming =
      key === "transfer-encoding" ||
      key === "trailer" ||
      (key === "content-length" && (length !== undefined || value !== "0"));
    if (value !== "" && !isFraming) headers.add(escapeUri(name, "headerName"), value);
  }
  if (!decided.has("host")) headers.add("Host", proxy?.host ?? "");
  if (!decided.has("connection")) headers.add("Connection", "close");
  if (length !== undefined) headers.add("Content-Length", length);
  else if (!decided.has("content-length") && request.headers.has("Content-Length")) headers.add("Content-Length", "0");
  if (!settings.proxy_pass_request_headers) return headers;
  request.headers.forEach((value, name) => {
    const key = lowerCase(name);
    if (decided.has(key) || OWN_HEADERS.includes(key)) return;
    headers.add(escapeUri(name, "headerName"), escapeUri(value, "headerValue"));
  });
  return headers;
}
