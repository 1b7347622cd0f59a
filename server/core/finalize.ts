// The ways a request ends: with a status and its page, with a text, cut short, or complete.

import { closesConnection, NGX_ERROR } from "../../runtime/request/verdict.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { afterBackground } from "./background.js";
import { setDefaultType } from "./content-type.js";
import type { Exchange } from "./exchange.js";
import type { Outcome } from "./handler.js";
import type { StatusHandler } from "./module.js";
import { publicStatus, statusPage } from "./status.js";
import { browserOf } from "./user-agent.js";

const PADDING = "<!-- a padding to disable MSIE and Chrome friendly error page -->\r\n".repeat(6);

/** After these the rest of the request cannot be trusted, or is not worth reading. */
const ENDS_KEEP_ALIVE = new Set([400, 413, 414, 500, 501]);

/** 408, 444 and 499 drop the connection, as any status does once the response has begun. */
export function respondWithStatus(exchange: Exchange, status: number, handlers?: readonly StatusHandler[]): Outcome {
  const isTooLate = closesConnection(status) || exchange.output.hasStarted;
  return isTooLate ? abort(exchange, status) : showStatus(exchange, status, handlers);
}

/** Answers as the first of the handlers that wants to, or else with the built-in page. */
export function showStatus(exchange: Exchange, status: number, handlers = exchange.pipeline.statusHandlers): Outcome {
  const { request, output } = exchange;
  exchange.interrupt();
  output.reset();
  if (exchange.kind === "capture") return endCapture(exchange, status);
  request.response.headers.delete("Content-Type");
  request.response.errorStatus = status;
  if (ENDS_KEEP_ALIVE.has(publicStatus(status))) output.endsKeepAlive = true;
  for (const handler of handlers) {
    const outcome = handler(exchange, status);
    if (outcome !== undefined) return outcome;
  }
  request.response.errorStatus = publicStatus(status);
  const page = statusPage(status);
  return respondWithPage(exchange, page !== "" && needsPadding(exchange, status) ? page + PADDING : page);
}

function needsPadding(exchange: Exchange, status: number): boolean {
  const browser = status >= 400 && exchange.settings.msie_padding ? browserOf(exchange) : undefined;
  return browser !== undefined && browser !== "safari";
}

/** A capture gets the status and the headers, with no page, and counts as truncated. */
function endCapture(exchange: Exchange, status: number): Outcome {
  const { response } = exchange.request;
  response.status ||= status;
  const result = response.status;
  response.errorStatus = status;
  for (const name of ["Accept-Ranges", "Last-Modified", "Content-Length"]) response.headers.delete(name);
  setDefaultType(exchange);
  exchange.output.start();
  // ngx_lua has taken the status by the time that the filters run.
  response.status = result;
  return "done";
}

export function respondWithPage(exchange: Exchange, page: Bytes): Outcome {
  const { headers } = exchange.request.response;
  exchange.ignoreBody();
  for (const name of ["Accept-Ranges", "Last-Modified", "ETag"]) headers.delete(name);
  if (page !== "") headers.set("Content-Type", "text/html");
  return respondWithText(exchange, page);
}

/** Sends a whole response, whose status is set. */
export function respondWithText(exchange: Exchange, text: Bytes): Outcome {
  const { output, request } = exchange;
  request.response.headers.set("Content-Length", `${text.length}`);
  request.response.lengthIsNumber = true;
  return output.start() && output.end(text) ? "done" : abort(exchange);
}

/** Ends the request where it stands. A status is for the log, unless the response has begun. */
export function abort(exchange: Exchange, status = NGX_ERROR): Outcome {
  const { request, output, main } = exchange;
  if (output.isBeingReplaced) return "wait";
  if (status > 0 && !output.hasStarted) request.response.status = status;
  if (status !== 444 || main === exchange || main.kind !== "main") return "done";
  main.proceed(() => abort(main, status));
  return "wait";
}

/** Lets the output go, runs the log phase, and releases all that the request holds. */
export function finalize(exchange: Exchange): void {
  exchange.finished = true;
  exchange.interrupt();
  exchange.output.settle(() => afterBackground(exchange, release));
}

function release(exchange: Exchange): void {
  if (exchange.request.closed) return;
  if (exchange.kind === "main" || exchange.settings.log_subrequest) runLogPhase(exchange);
  if (exchange.kind === "main") exchange.request.close();
  exchange.outlet.release();
}

/** Stops a request whose result is no longer wanted, with no log phase. */
export function abandon(exchange: Exchange): void {
  exchange.finished = true;
  exchange.interrupt();
  exchange.request.close();
}

/** Ends a request at once, whatever it still has to send, and logs it. */
export function terminate(exchange: Exchange): void {
  exchange.finished = true;
  exchange.interrupt();
  if (!exchange.request.closed) runLogPhase(exchange);
  exchange.request.close();
}

function runLogPhase(exchange: Exchange): void {
  for (const handler of exchange.pipeline.logHandlers) {
    try {
      handler(exchange);
    } catch (error) {
      exchange.report(error);
    }
  }
}
