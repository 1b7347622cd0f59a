// Finding the client's address in a header such as X-Forwarded-For.

import type { Bytes } from "../../runtime/vm/index.js";
import { holding, ipAddress, type Network } from "../config/network.js";
import type { Exchange } from "./exchange.js";

type Remote = Exchange["remote"];

/** `address`, `address:port` or `[address]:port`. */
function parseHop(hop: Bytes): Remote | undefined {
  const [, ipv6, ipv4, port] = /^(?:\[(.*)\]|([\d.]+)):(\d+)$/.exec(hop) ?? [];
  const remoteAddress = ipAddress(ipv6 ?? ipv4 ?? hop);
  const remotePort = port === undefined ? undefined : Number(port);
  if (remoteAddress === undefined || remotePort === 0 || Number(remotePort) > 65535) return undefined;
  return { remoteAddress, remotePort };
}

/** Whom the last of the lines' addresses names, if `peer` is trusted. `recursive` goes on past each trusted one. */
export function forwardedBy(
  peer: string,
  lines: readonly Bytes[],
  trusted: readonly Network[],
  recursive: boolean,
): Remote | undefined {
  let found: Remote | undefined;
  for (const hop of lines.join(",").split(/[ ,]+/).filter(Boolean).reverse()) {
    const remote = parseHop(hop);
    if (!remote || !trusted.some(holding(found?.remoteAddress ?? peer))) break;
    found = remote;
    if (!recursive) break;
  }
  return found;
}
