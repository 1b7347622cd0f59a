// The X-Accel headers, by which an upstream steers how its answer is sent. The cache reads X-Accel-Expires.

import { type HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import type { HeaderFilter } from "../../core/filter.js";
import { perWorker, Slot } from "../../core/state.js";
import { setVariable } from "../../core/variables.js";
import type { Worker } from "../../core/worker.js";
import { charset } from "../charset.js";
import type { IgnorableHeader, ProxyConf } from "./directives.js";

/** It outlasts an `X-Accel-Redirect`. */
const askedCharset = new Slot<Bytes>();

/** The header's value, unless `proxy_ignore_headers` names it. */
export function accelHeader(conf: ProxyConf, headers: HeaderList, name: IgnorableHeader): Bytes | undefined {
  return conf.proxy_ignore_headers.includes(name) ? undefined : headers.get(name);
}

export function isBuffered(conf: ProxyConf, headers: HeaderList): boolean {
  const asked = accelHeader(conf, headers, "X-Accel-Buffering")?.toLowerCase();
  return asked === "yes" || (asked !== "no" && conf.proxy_buffering);
}

/** As in nginx, an answer that is passed on unbuffered has no limit to its rate. */
export function obeyAccelHeaders(exchange: Exchange, conf: ProxyConf, headers: HeaderList, mayLimit: boolean): void {
  if (exchange.kind !== "main") return;
  const rate = mayLimit ? accelHeader(conf, headers, "X-Accel-Limit-Rate") : "0";
  if (rate !== undefined && /^\d+$/.test(rate)) setVariable(exchange, "limit_rate", rate);
  const name = accelHeader(conf, headers, "X-Accel-Charset");
  if (!name) return;
  if (charsetsOf(exchange.worker).has(lowerCase(name))) askedCharset.set(exchange, name);
  else exchange.request.log(LogLevel.Error, `unknown charset "${name}" to override`);
}

/** nginx knows only the character sets that the configuration names. */
const charsetsOf = perWorker(({ site }) => {
  const written = [site, ...site.blocks].map(({ settings }) => charset.confOf(settings).charset);
  return new Set(written.filter((name) => typeof name === "string").map(lowerCase));
});

function labelCharset(exchange: Exchange): void {
  const name = askedCharset.get(exchange);
  if (name === undefined) return;
  const { headers, status } = exchange.request.response;
  const type = headers.get("Content-Type");
  if (type === undefined || /; *charset=/i.test(type) || status === 301 || status === 302) return;
  headers.set("Content-Type", `${type}; charset=${name}`);
}

export const charsetFilterFor = (worker: Worker): HeaderFilter | undefined =>
  charsetsOf(worker).size > 0 ? labelCharset : undefined;
