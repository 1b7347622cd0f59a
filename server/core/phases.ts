// The one loop that runs nginx's phases.

import { LogLevel } from "../../runtime/request/log.js";
import type { Exchange } from "./exchange.js";
import { finalize, respondWithStatus } from "./finalize.js";
import { type Outcome, rankBefore } from "./handler.js";
import { findLocation, redirectedPathOf } from "./locations.js";
import { pause } from "./pause.js";
import { redirectToFolder } from "./redirects.js";
import type { Location } from "./site/site.js";

/** Follows an outcome, and then the handlers', until the request waits or is over. */
export function runPhases(exchange: Exchange, first: Outcome): void {
  let outcome = first;
  while (outcome !== "wait" && !exchange.finished && !exchange.output.isBeingReplaced) {
    if (outcome === "done") return finalize(exchange);
    outcome = typeof outcome === "number" ? respondWithStatus(exchange, outcome) : runNextHandler(exchange);
  }
}

function runNextHandler(exchange: Exchange): Outcome {
  const step = exchange.pipeline.stepAfter(exchange.rank);
  if (!step) return 404;
  exchange.rank = step.rank;
  if (step.phase !== "access") return step.run(exchange);
  return exchange.kind === "main" ? weighAccess(exchange, step.run(exchange)) : "next";
}

const ACCESS = rankBefore("access");
const POST_ACCESS = rankBefore("postAccess");
const PRECONTENT = rankBefore("precontent");

/** Under `satisfy any`, one check that allows is enough, and a refusal waits for the checks that follow it. */
export function weighAccess(exchange: Exchange, outcome: Outcome): Outcome {
  const isChecking = exchange.rank > ACCESS && exchange.rank < POST_ACCESS;
  if (!isChecking) return outcome;
  if (exchange.settings.satisfy === "all") return outcome === 401 ? refuseUnauthorized(exchange) : outcome;
  if (outcome === "allow") {
    if (exchange.refusal === 401) exchange.request.response.headers.delete("WWW-Authenticate");
    exchange.refusal = undefined;
    exchange.rank = PRECONTENT;
    return "next";
  }
  if (outcome !== 401 && outcome !== 403) return outcome;
  if (exchange.refusal !== 401) exchange.refusal = outcome;
  return "next";
}

export function enforceAccess(exchange: Exchange): Outcome {
  const { refusal } = exchange;
  exchange.refusal = undefined;
  if (refusal === 403) exchange.request.log(LogLevel.Error, "access forbidden by rule");
  return refusal === 401 ? refuseUnauthorized(exchange) : (refusal ?? "next");
}

function refuseUnauthorized(exchange: Exchange): Outcome {
  const delay = exchange.settings.auth_delay;
  if (delay === 0) return 401;
  exchange.request.log(LogLevel.Info, "delaying unauthorized request");
  // The checks are over, so the status is not weighed again.
  exchange.rank = PRECONTENT;
  return pause(exchange, delay, 401);
}

export function enterMatchingLocation(exchange: Exchange): Outcome {
  const { request, server } = exchange;
  const location = findLocation(server.locations, request.uri, exchange);
  enterLocation(exchange, location);
  const { internal, client_max_body_size: limit } = exchange.settings;
  if (internal && !request.isInternal) return 404;
  const length = request.bodyState === "discarded" ? undefined : request.headers.get("Content-Length");
  if (length !== undefined && limit > 0 && Number(length) > limit) {
    request.log(LogLevel.Error, `client intended to send too large body: ${length} bytes`);
    exchange.ignoreBody();
    return 413;
  }
  return location && redirectedPathOf(location) === request.uri ? redirectToFolder(exchange) : "next";
}

/** With no location, the server's own settings apply. */
export function enterLocation(exchange: Exchange, location: Location | undefined): void {
  const limit = location?.limitExcept;
  const isLimited = limit !== undefined && !limit.methods.includes(exchange.request.method);
  exchange.location = location;
  exchange.request.needsLocation = false;
  exchange.use(isLimited ? limit.block : (location ?? exchange.server));
}
