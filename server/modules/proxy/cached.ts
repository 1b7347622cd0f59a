// The proxy's side of `proxy_cache`: it asks the cache first, and sends what is found there.

import type { Bytes } from "../../../runtime/vm/index.js";
import { createBackgroundSubrequest } from "../../core/background.js";
import type { Exchange } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { Slot } from "../../core/state.js";
import { makeClone } from "../../core/subrequests.js";
import { expand } from "../../core/variables.js";
import type { Entry } from "../cache/entry.js";
import { cacheFor, Lookup } from "../cache/lookup.js";
import { Search } from "../cache/search.js";
import { sendParts } from "../static/send-file.js";
import { answers } from "../upstream/attempts.js";
import { obeyAccelHeaders } from "./accel.js";
import type { ProxyConf } from "./directives.js";
import { proxyTargets, upstreamTarget } from "./request-head.js";
import { accelRedirectFor, offerAnswerRanges, passHead } from "./response.js";
import { hostOf, type ProxyUrl } from "./url.js";

/** Asks the upstream, for the client's request or for the subrequest that updates its answer. */
type Fetch = (exchange: Exchange, lookup: Lookup | undefined) => Outcome;

/** What such a subrequest does when it reaches the proxy. */
export const updates = new Slot<Handler>({ endsAtRedirect: true });

export function withCache(exchange: Exchange, conf: ProxyConf, url: ProxyUrl, fetch: Fetch): Outcome {
  const cache = cacheFor(exchange, conf);
  if (typeof cache !== "object") return cache ?? fetch(exchange, undefined);
  const lookup = new Lookup(exchange, conf, cache, keyOf(exchange, conf, url));
  if (lookup.status === "BYPASS") return fetch(exchange, lookup);
  const search = new Search(lookup, {
    send: (entry) => sendEntry(exchange, conf, entry),
    sendAndUpdate(entry) {
      updateInBackground(lookup, fetch);
      return sendEntry(exchange, conf, entry);
    },
    fetch: () => fetch(exchange, lookup),
  });
  return search.start();
}

function keyOf(exchange: Exchange, conf: ProxyConf, url: ProxyUrl): Bytes {
  if (conf.proxy_cache_key !== undefined) return expand(exchange, conf.proxy_cache_key);
  const host = "path" in url.address ? `${url.authority}:` : hostOf(url);
  return `${url.isSecure ? "https" : "http"}://${host}${upstreamTarget(exchange, conf.proxy_pass, url)}`;
}

/** The subrequest is a copy of the request as it stands, and begins at the same handler. */
function updateInBackground(lookup: Lookup, fetch: Fetch): void {
  const { exchange } = lookup;
  const { uri, args } = exchange.request;
  const child = createBackgroundSubrequest(exchange, uri, args);
  if (!child) return lookup.unlock();
  makeClone(child, exchange);
  child.request.response.headerOnly = true;
  proxyTargets.set(child, proxyTargets.get(exchange));
  const own = lookup.handOver(child);
  updates.set(child, () => fetch(child, own));
}

export function sendEntry(exchange: Exchange, conf: ProxyConf, { path, head, bodyStart, body }: Entry): Outcome {
  const { request, output } = exchange;
  const { headers, bodyLength } = head;
  answers.set(exchange, { headers });
  obeyAccelHeaders(exchange, conf, headers, true);
  const redirect = accelRedirectFor(exchange, conf, headers);
  if (redirect) return redirect(exchange);
  const offer = offerAnswerRanges(exchange, conf, headers, { isCached: true, maxParts: Infinity });
  if (!passHead(exchange, conf, head, { isCached: true })) return abort(exchange);
  if (request.response.headerOnly) return output.end() ? "done" : abort(exchange);
  const parts = offer?.parts ?? [{ start: 0, end: bodyLength }];
  if (typeof body === "string") {
    const pieces = parts.map((part) => (typeof part === "string" ? part : body.slice(part.start, part.end)));
    return output.end(pieces.join("")) ? "done" : abort(exchange);
  }
  const inFile = parts.map((part) =>
    typeof part === "string" ? part : { start: bodyStart + part.start, end: bodyStart + part.end },
  );
  return sendParts(exchange, { path, descriptor: body }, inFile);
}
