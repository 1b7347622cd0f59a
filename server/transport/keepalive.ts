// The `keepalive_*` directives. Where one is not given, a site's own listener has nginx's default, and the connection
// of an application is left to that application's server.

import type { Exchange } from "../core/exchange.js";
import { KEEPALIVE_DEFAULTS } from "../core/site/client-directives.js";
import { browserOf } from "../core/user-agent.js";
import type { Connection } from "./connection.js";

const NO_LIMITS = { requests: Infinity, time: Infinity };

function isDisabledForBrowser(exchange: Exchange): boolean {
  const browsers = exchange.settings.keepalive_disable;
  if (browsers.includes("safari") && browserOf(exchange) === "safari") return true;
  return exchange.request.method === "POST" && browsers.includes("msie6") && browserOf(exchange) === "msie6";
}

/** Whether the connection may carry another request after this one. */
export function mayServeMore(connection: Connection, exchange: Exchange): boolean {
  const { settings, request } = exchange;
  const defaults = connection.servers ? KEEPALIVE_DEFAULTS : NO_LIMITS;
  if (settings.keepalive_timeout?.idle === 0 || isDisabledForBrowser(exchange)) return false;
  if (connection.requests >= (settings.keepalive_requests ?? defaults.requests)) return false;
  return request.startTime - connection.openedAt <= (settings.keepalive_time ?? defaults.time);
}
