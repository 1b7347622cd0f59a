// The ways a request ends: with a status and its page, with a text, cut short, or complete.

import { escapeUri } from "../../../runtime/codec/uri.js";
import type { Failure } from "../../../runtime/request/failure.js";
import { runLog } from "../../../runtime/request/immediate-phases.js";
import { querySuffix, splitTarget } from "../../../runtime/request/query.js";
import { closesConnection } from "../../../runtime/request/verdict.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { ErrorPage } from "../../config/settings/response.js";
import { LoadFailure } from "../code.js";
import type { Exchange } from "../exchange.js";
import { writeAccessLogs } from "../logs/access-log.js";
import { contentTypeFor } from "../output/content-type.js";
import { developerPage } from "../output/developer-page.js";
import { HEADER_TOO_LARGE, isRedirect, PLAIN_HTTP, publicStatus, statusPage } from "../output/status.js";
import { escapePath } from "../routing/escapes.js";
import { expand } from "../variables/template.js";
import { redirectInternally } from "./index.js";
import { loadHandler } from "./lua.js";

/** After these the rest of the request cannot be trusted, or is not worth reading. */
const ENDS_KEEP_ALIVE = new Set([400, 413, 414, HEADER_TOO_LARGE, PLAIN_HTTP, 500, 501]);

/** Ends the request with a status. 408, 444 and 499 drop the connection, as any does once the response has begun. */
export function respondWithStatus(exchange: Exchange, status: number, cause?: Failure | LoadFailure): void {
  if (closesConnection(status) || exchange.output.hasStarted) abort(exchange, status);
  else showStatus(exchange, status, cause);
}

/** Answers with the status's `error_page`, or else the built-in page. */
export function showStatus(exchange: Exchange, status: number, cause?: Failure | LoadFailure): void {
  const { request, settings, output } = exchange;
  exchange.interrupt();
  output.reset();
  if (exchange.kind === "capture") return endCapture(exchange, status);
  request.response.headers.delete("Content-Type");
  request.response.status = exchange.errorStatus = status;
  if (ENDS_KEEP_ALIVE.has(status)) output.endsKeepAlive = true;
  if (cause && exchange.engine.options.dev)
    return respondWithPage(exchange, developerPage(exchange.engine.site, cause));
  if (!exchange.inErrorPage && exchange.uriChangesLeft > 0 && settings.error_page.length > 0) {
    exchange.inErrorPage = !settings.recursive_error_pages;
    const page = settings.error_page.find((candidate) => candidate.status === status);
    if (page) return showErrorPage(exchange, page);
  }
  request.response.status = publicStatus(status);
  respondWithPage(exchange, statusPage(status));
}

/** A capture gets the status and the headers, with no page, and counts as truncated. */
function endCapture(exchange: Exchange, status: number): void {
  const { response } = exchange.request;
  response.status ||= status;
  for (const name of ["Accept-Ranges", "Last-Modified", "Content-Length"]) response.headers.delete(name);
  if (!response.headers.has("Content-Type")) response.headers.set("Content-Type", contentTypeFor(exchange));
  exchange.output.start();
  finish(exchange);
}

function showErrorPage(exchange: Exchange, { target, answer }: ErrorPage): void {
  const { request } = exchange;
  const uri = expand(exchange, target);
  const status = publicStatus(answer);
  if (uri[0] !== "/" && uri[0] !== "@") {
    request.response.status = isRedirect(status) ? status : 302;
    request.response.headers.set("Location", escapeUri(uri, "headerValue"));
    return respondWithPage(exchange, statusPage(request.response.status));
  }
  request.response.status = exchange.errorStatus = status;
  if (exchange.output.endsKeepAlive && request.bodyState === "unread") request.bodyState = "discarded";
  if (uri[0] === "@") return redirectInternally(exchange, uri);
  if (request.method !== "HEAD") request.method = "GET";
  redirectInternally(exchange, ...splitTarget(uri));
}

function respondWithPage(exchange: Exchange, page: Bytes): void {
  const { headers } = exchange.request.response;
  for (const name of ["Accept-Ranges", "Last-Modified", "ETag"]) headers.delete(name);
  if (page !== "") headers.set("Content-Type", "text/html");
  respondWithText(exchange, page);
}

/** Sends a whole response, whose status is set. */
export function respondWithText(exchange: Exchange, text: Bytes): void {
  const { output, request } = exchange;
  request.response.headers.set("Content-Length", `${text.length}`);
  request.response.lengthIsNumber = true;
  if (output.start() && output.end(text)) finish(exchange);
  else abort(exchange);
}

export function redirectTo(exchange: Exchange, status: number, url: Bytes): void {
  exchange.output.ownRedirect = escapeUri(url, "headerValue");
  exchange.request.response.headers.set("Location", exchange.output.ownRedirect);
  respondWithStatus(exchange, status);
}

/** Sends the client to the same URI with a final slash. */
export function redirectToFolder(exchange: Exchange): void {
  const { uri, args } = exchange.request;
  const path = escapePath(`${exchange.client.mount}${uri}/`).replace(/^\/+/, "/");
  redirectTo(exchange, 301, path + querySuffix(args));
}

/** Ends the request where it stands. A response that is not complete is cut short. */
export function abort(exchange: Exchange, status = 500): void {
  if (exchange.finished || exchange.output.isBeingReplaced) return;
  const { response } = exchange.request;
  if (status > 0 && !exchange.output.hasStarted) response.status = status;
  response.status ||= 500;
  if (status === 444 && exchange.main.kind === "main" && exchange.parent) return abort(exchange.main, status);
  finish(exchange);
}

export function finish(exchange: Exchange): void {
  if (exchange.finished || exchange.output.isBeingReplaced) return;
  exchange.finished = true;
  exchange.interrupt();
  exchange.outlet.settle(() => {
    if (exchange.request.closed) return;
    if (exchange.kind === "main" || exchange.settings.log_subrequest) logPhase(exchange);
    if (exchange.kind === "main") exchange.request.close();
    exchange.outlet.release();
  });
}

/** Stops a request whose result is no longer wanted, with no log phase. */
export function abandon(exchange: Exchange): void {
  exchange.finished = true;
  exchange.interrupt();
  exchange.request.close();
}

function logPhase(exchange: Exchange): void {
  const { log_by_lua: code, access_log: logs } = exchange.settings;
  try {
    const handler = code && loadHandler(exchange, code);
    if (handler && !(handler instanceof LoadFailure)) runLog(exchange.request, handler);
    if (logs.length > 0) writeAccessLogs(exchange);
  } catch (error) {
    exchange.report(error);
  }
}
