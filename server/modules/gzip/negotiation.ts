import { parseHttpDate } from "../../../runtime/codec/http-date.js";
import type { Exchange } from "../../core/exchange.js";
import { matches } from "../../core/patterns.js";
import { Slot } from "../../core/state.js";
import type { GzipConf } from "./directives.js";

const isMarkedVarying = new Slot<boolean>();

/** Whether the client is to get gzip. Either way, the response now depends on `Accept-Encoding`. */
export function negotiate(exchange: Exchange, conf: GzipConf): boolean {
  const { request } = exchange;
  if (exchange.kind !== "main") return false;
  if (conf.gzip_vary && !isMarkedVarying.get(exchange)) request.response.headers.add("Vary", "Accept-Encoding");
  isMarkedVarying.set(exchange, true);

  const coding = /(?:^|[, ])gzip *(?:; *q=([\d.]+)|,|$)/i.exec(request.headers.get("Accept-Encoding") ?? "");
  if (!coding || Number(coding[1]) === 0 || request.httpVersion < Number(conf.gzip_http_version)) return false;
  if (request.headers.has("Via") && !allowsProxied(exchange, conf.gzip_proxied)) return false;
  const agent = request.headers.get("User-Agent");
  return agent === undefined || !conf.gzip_disable.some((pattern) => matches(pattern, agent));
}

function allowsProxied({ request, worker }: Exchange, conditions: GzipConf["gzip_proxied"]): boolean {
  const { headers } = request.response;
  const control = headers.getAll("Cache-Control").join(",");
  const expires = parseHttpDate(headers.get("Expires") ?? "");
  const holds = (condition: (typeof conditions)[number]): boolean => {
    if (condition === "auth") return request.headers.has("Authorization");
    if (condition === "expired") return expires !== undefined && expires * 1000 < worker.clock.now();
    if (condition === "no_etag") return !headers.has("ETag");
    if (condition === "no_last_modified") return !headers.has("Last-Modified");
    return condition === "any" || control.includes(condition);
  };
  return !conditions.includes("off") && conditions.some(holds);
}
