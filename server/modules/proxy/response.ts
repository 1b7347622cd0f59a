// What the client gets of an upstream server's answer.

import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { escapeUri, unescapeUri } from "../../../runtime/codec/uri.js";
import { HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { splitTarget } from "../../../runtime/request/query.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange, Resume } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { climbs } from "../../core/paths.js";
import { redirectInternally } from "../../core/redirects.js";
import { hasErrorPage } from "../error-page.js";
import type { ProxyConf } from "./directives.js";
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

/** Follows `X-Accel-Redirect` or `proxy_intercept_errors`. Nothing when the answer is to be passed on. */
export function divert(exchange: Exchange, conf: ProxyConf, status: number, headers: HeaderList): Outcome | undefined {
  const { request } = exchange;
  const copy = (names: RegExp) =>
    headers.forEach((value, name) => names.test(lowerCase(name)) && request.response.headers.add(name, value));
  if (conf.proxy_intercept_errors && hasErrorPage(exchange, status)) {
    if (status === 401) copy(/^www-authenticate$/);
    return status;
  }
  const target = headers.get("X-Accel-Redirect");
  if (target === undefined || conf.proxy_ignore_headers.includes("x-accel-redirect")) return undefined;
  const [path, args] = splitTarget(target);
  const uri = unescapeUri(path, "keep");
  if (uri === "" || climbs(uri)) {
    request.log(LogLevel.Error, `unsafe URI "${target}" was detected`);
    return 404;
  }
  copy(SURVIVE_REDIRECT);
  if (uri[0] !== "@" && request.method !== "HEAD") request.method = "GET";
  return redirectInternally(exchange, uri, args);
}

/** Runs the header filters on the answer's head. */
export function passHead(exchange: Exchange, conf: ProxyConf, answer: IncomingMessage, headers: HeaderList): boolean {
  const { request, output } = exchange;
  const { response } = request;
  const status = answer.statusCode ?? 502;
  response.status = exchange.errorStatus || status;
  output.reason = [status, escapeUri(answer.statusMessage ?? "", "headerValue")];
  headers.forEach((value, name) => {
    const key = lowerCase(name);
    const isHidden = HIDDEN.test(key) || conf.proxy_hide_header.includes(key);
    if (NEVER_PASSED.test(key) || (isHidden && !conf.proxy_pass_header.includes(key))) return;
    // nginx takes these two apart, so a capture has them under their usual names, and the length as a number.
    if (key === "content-type") response.headers.set("Content-Type", value);
    else if (key === "content-length") {
      response.headers.set("Content-Length", value);
      response.lengthIsNumber = true;
    } else if (key === "location") {
      output.ownRedirect = redirected(exchange, conf, value);
      response.headers.add(name, output.ownRedirect ?? value);
    } else if (key === "refresh") {
      const rewrite = (url: Bytes) => redirected(exchange, conf, url) ?? url;
      response.headers.add(name, value.replace(/(?<=url=).*/is, rewrite));
    } else response.headers.add(name, key === "set-cookie" ? rewrittenCookie(exchange, conf, value) : value);
  });
  // The upstream has seen the request's conditions.
  output.isConditional = false;
  return output.start();
}

/** After a 101: joins the two connections until either closes, or both are silent for `proxy_read_timeout`. */
export function tunnel(exchange: Exchange, conf: ProxyConf, resume: Resume, upstream: Socket): Outcome {
  const { output } = exchange;
  const client = output.toClient.flush() ? output.takeConnection() : "closed";
  if (typeof client === "string") return abort(exchange);
  const end = () => resume(() => "done");
  upstream.setTimeout(conf.proxy_read_timeout);
  upstream.on("timeout", end).on("end", end).on("close", end);
  client.on("close", end);
  client.pipe(upstream).pipe(client, { end: false });
  return "wait";
}
