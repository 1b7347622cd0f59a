// The X-Accel headers, by which an upstream steers how its answer is sent. The cache reads X-Accel-Expires.

import type { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { setVariable } from "../../core/variables.js";
import { askForCharset } from "../charset/index.js";
import type { IgnorableHeader, ProxyConf } from "./directives.js";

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
  if (name) askForCharset(exchange, name);
}
