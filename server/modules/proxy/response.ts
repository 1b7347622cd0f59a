// What the client gets of an upstream server's answer.

import { unescapeUri } from "../../../runtime/codec/uri.js";
import { type HeaderList, lowerName } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { splitTarget } from "../../../runtime/request/query.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { climbs } from "../../core/paths.js";
import { redirectInternally } from "../../core/redirects.js";
import { hasErrorPage } from "../error-page.js";
import { offerRanges } from "../range.js";
import { accelHeader } from "./accel.js";
import type { AnswerHead } from "./answer-head.js";
import { rewrittenCookie } from "./cookies.js";
import type { ProxyConf } from "./directives.js";
import { redirected } from "./rewriting.js";

const NEVER_PASSED = new Set(["connection", "keep-alive", "transfer-encoding"]);
const HIDDEN = new Set([
  "date",
  "server",
  "x-pad",
  ...["expires", "redirect", "limit-rate", "buffering", "charset"].map((name) => `x-accel-${name}`),
]);
const SURVIVE_REDIRECT = /^(content-type|content-disposition|cache-control|expires|accept-ranges)$/;

/** How `proxy_intercept_errors` gives the answer's status to `error_page`, if it does. */
export function interceptionFor(
  exchange: Exchange,
  conf: ProxyConf,
  { status, headers }: AnswerHead,
): Handler | undefined {
  if (!conf.proxy_intercept_errors || !hasErrorPage(exchange, status)) return undefined;
  return () => {
    if (status === 401) copyHeaders(exchange, headers, /^www-authenticate$/);
    return status;
  };
}

/** How to follow `X-Accel-Redirect`, if there is one. */
export function accelRedirectFor(exchange: Exchange, conf: ProxyConf, headers: HeaderList): Handler | undefined {
  const target = accelHeader(conf, headers, "X-Accel-Redirect");
  return target === undefined ? undefined : () => followRedirect(exchange, conf, target, headers);
}

function copyHeaders({ request }: Exchange, headers: HeaderList, names: RegExp): void {
  headers.forEach((value, name) => names.test(lowerName(name)) && request.response.headers.add(name, value));
}

function followRedirect(exchange: Exchange, conf: ProxyConf, target: Bytes, headers: HeaderList): Outcome {
  const { request } = exchange;
  const [path, args] = splitTarget(target);
  const uri = unescapeUri(path, "keep");
  if (uri === "" || climbs(uri)) {
    request.log(LogLevel.Error, `unsafe URI "${target}" was detected`);
    return 404;
  }
  copyHeaders(exchange, headers, SURVIVE_REDIRECT);
  for (const cookie of headers.getAll("Set-Cookie")) {
    request.response.headers.add("Set-Cookie", rewrittenCookie(exchange, conf, cookie));
  }
  if (uri[0] !== "@" && request.method !== "HEAD") request.method = "GET";
  return redirectInternally(exchange, uri, args);
}

export const isHidden = (conf: ProxyConf, key: Bytes): boolean =>
  (HIDDEN.has(key) || conf.proxy_hide_header.includes(key)) && !conf.proxy_pass_header.includes(key);

/** As in nginx, a cache serves ranges only of an answer that has `Accept-Ranges`. */
export function offerAnswerRanges(
  exchange: Exchange,
  conf: ProxyConf,
  headers: HeaderList,
  { isCached, maxParts }: { isCached: boolean; maxParts: number },
) {
  const isAllowed =
    conf.proxy_force_ranges || (isCached && headers.has("Accept-Ranges") && !isHidden(conf, "accept-ranges"));
  const length = isAllowed ? headers.get("Content-Length") : undefined;
  return length === undefined ? undefined : offerRanges(exchange, Number(length), maxParts);
}

/** Runs the header filters on the answer's head. `isCached`: it comes from a cache, or may go into one. */
export function passHead(
  exchange: Exchange,
  conf: ProxyConf,
  { status, reason, headers }: Pick<AnswerHead, "status" | "reason" | "headers">,
  { isCached }: { isCached: boolean },
): boolean {
  const { request, output } = exchange;
  const { response } = request;
  response.status = status;
  response.reason = [status, reason];
  headers.forEach((value, name) => {
    const key = lowerName(name);
    if (NEVER_PASSED.has(key) || isHidden(conf, key)) return;
    if (key === "accept-ranges" && (isCached || conf.proxy_force_ranges)) return;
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
  for (const key of conf.proxy_pass_header) {
    // The server does not stand in with its own.
    if ((key === "date" || key === "server") && !headers.has(key)) (output.suppressed ??= new Set()).add(key);
  }
  // Otherwise the upstream has seen the request's conditions.
  output.isConditional = isCached;
  return output.start();
}
