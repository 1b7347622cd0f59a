// `expires` and `add_header`.

import { formatHttpDate, parseHttpDate } from "../../../runtime/codec/http-date.js";
import { escapeUri } from "../../../runtime/codec/uri.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { parseExpiry } from "../../config/settings/response.js";
import type { Exchange } from "../exchange.js";
import { expand } from "../variables/template.js";

const SUCCESSFUL = new Set([200, 201, 204, 206, 301, 302, 303, 304, 307, 308]);

export function addHeaders(exchange: Exchange): void {
  const { headers, status } = exchange.request.response;
  const isSuccess = SUCCESSFUL.has(status);
  const expiry = isSuccess ? expiryHeaders(exchange) : undefined;
  if (expiry) {
    headers.set("Expires", expiry[0]);
    headers.set("Cache-Control", expiry[1]);
  }
  for (const { name, value: template, always } of exchange.settings.add_header) {
    if (!isSuccess && !always) continue;
    const value = escapeUri(expand(exchange, template), "headerValue");
    if (/^(last-modified|etag)$/i.test(name)) headers.delete(name);
    if (value !== "") headers.add(escapeUri(name, "headerName"), value);
  }
}

function expiryHeaders(exchange: Exchange): [expires: Bytes, cacheControl: Bytes] | undefined {
  const { expires } = exchange.settings;
  const expiry = expires && parseExpiry(expand(exchange, expires.value));
  if (!expiry || expiry === "off") return undefined;
  if (expiry === "epoch") return [formatHttpDate(1), "no-cache"];
  if (expiry === "max") return ["Thu, 31 Dec 2037 23:55:55 GMT", "max-age=315360000"];
  const now = Math.floor(exchange.engine.runtime.clock.now() / 1000);
  const modified = parseHttpDate(exchange.request.response.headers.get("Last-Modified") ?? "");
  const base = expires.fromModified ? (modified ?? now) : now;
  const time = expiry.daily ? nextTimeOfDay(now, expiry.seconds) : base + expiry.seconds;
  return [formatHttpDate(time), expiry.seconds < 0 || time < now ? "no-cache" : `max-age=${time - now}`];
}

function nextTimeOfDay(now: number, seconds: number): number {
  const date = new Date(now * 1000);
  date.setHours(0, 0, seconds);
  if (date.getTime() <= now * 1000) date.setDate(date.getDate() + 1);
  return date.getTime() / 1000;
}
