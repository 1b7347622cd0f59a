// What the client gets of an upstream server's answer.

import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { escapeUri, unescapeUri } from "../../../runtime/codec/uri.js";
import { HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { splitTarget } from "../../../runtime/request/query.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { abort, finish, respondWithStatus } from "../phases/ending.js";
import { redirectInternally } from "../phases/index.js";
import { climbs } from "../routing/paths.js";
import type { ProxyContent } from "./request-head.js";
import { redirected, rewrittenCookie } from "./rewriting.js";

const NEVER_PASSED = /^(connection|keep-alive|transfer-encoding)$/;
const HIDDEN = /^(date|server|x-pad|x-accel-(expires|redirect|limit-rate|buffering|charset))$/;
const SURVIVE_REDIRECT = /^(content-type|set-cookie|content-disposition|cache-control|expires|accept-ranges)$/;

/** The answer's headers, fit to be sent on. */
export function headersOf({ rawHeaders }: IncomingMessage): HeaderList {
  const headers = new HeaderList(rawHeaders.map((text, at) => escapeUri(text, at % 2 ? "headerValue" : "headerName")));
  if (headers.has("Transfer-Encoding")) headers.delete("Content-Length");
  return headers;
}

/** Follows `X-Accel-Redirect` or `proxy_intercept_errors`. False when the answer is to be passed on. */
export function divert(exchange: Exchange, status: number, headers: HeaderList): boolean {
  const { settings, request } = exchange;
  const copy = (names: RegExp) =>
    headers.forEach((value, name) => names.test(lowerCase(name)) && request.response.headers.add(name, value));
  if (status >= 300 && settings.proxy_intercept_errors && settings.error_page.some((page) => page.status === status)) {
    if (status === 401) copy(/^www-authenticate$/);
    respondWithStatus(exchange, status);
    return true;
  }
  const target = headers.get("X-Accel-Redirect");
  if (target === undefined || settings.proxy_ignore_headers.includes("x-accel-redirect")) return false;
  const [path, args] = splitTarget(target);
  const uri = unescapeUri(path, "keep");
  if (uri === "" || climbs(uri)) {
    request.log(LogLevel.Error, `unsafe URI "${target}" was detected`);
    respondWithStatus(exchange, 404);
    return true;
  }
  copy(SURVIVE_REDIRECT);
  if (uri[0] !== "@" && request.method !== "HEAD") request.method = "GET";
  redirectInternally(exchange, uri, args);
  return true;
}

/** Runs the header filters on the answer's head. */
export function passHead(
  exchange: Exchange,
  content: ProxyContent,
  answer: IncomingMessage,
  headers: HeaderList,
): boolean {
  const { settings, request, output } = exchange;
  const { response } = request;
  const status = answer.statusCode ?? 502;
  response.status = exchange.errorStatus || status;
  output.reason = [status, escapeUri(answer.statusMessage ?? "", "headerValue")];
  headers.forEach((value, name) => {
    const key = lowerCase(name);
    const isHidden = HIDDEN.test(key) || settings.proxy_hide_header.includes(key);
    if (NEVER_PASSED.test(key) || (isHidden && !settings.proxy_pass_header.includes(key))) return;
    // nginx takes these two apart, so a capture has them under their usual names, and the length as a number.
    if (key === "content-type") response.headers.set("Content-Type", value);
    else if (key === "content-length") {
      response.headers.set("Content-Length", value);
      response.lengthIsNumber = true;
    } else if (key === "location") {
      output.ownRedirect = redirected(exchange, content, value);
      response.headers.add(name, output.ownRedirect ?? value);
    } else if (key === "refresh") {
      const rewrite = (url: Bytes) => redirected(exchange, content, url) ?? url;
      response.headers.add(name, value.replace(/(?<=url=).*/is, rewrite));
    } else response.headers.add(name, key === "set-cookie" ? rewrittenCookie(exchange, value) : value);
  });
  return output.start(false);
}

/** After a 101: joins the two connections until either closes, or both are silent for `proxy_read_timeout`. */
export function tunnel(exchange: Exchange, upstream: Socket): void {
  const client = exchange.outlet.flush() ? exchange.takeConnection() : "closed";
  if (typeof client === "string") return abort(exchange);
  const end = () => finish(exchange);
  upstream.setTimeout(exchange.settings.proxy_read_timeout);
  upstream.on("timeout", end).on("end", end).on("close", end);
  client.on("close", end);
  client.pipe(upstream).pipe(client, { end: false });
}
