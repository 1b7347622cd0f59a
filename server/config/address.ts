import { isIPv6 } from "node:net";
import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";

export type Address = { readonly host: string; readonly port: number } | { readonly path: string };

/** `host`, `host:port`, `[ipv6]:port` or `unix:path`. Undefined if it is none of these. */
export function parseAddress(value: Bytes, defaultPort: number): Address | undefined {
  if (value.startsWith("unix:")) return value.length > 5 ? { path: decodeUtf8(value.slice(5)) } : undefined;
  const match = /^(?:\[([\da-f:.]+)\]|([^\s:/[\]?]+))(?::(\d+))?$/i.exec(value);
  if (match?.[1] !== undefined && !isIPv6(match[1])) return undefined;
  const port = Number(match?.[3] ?? defaultPort);
  return match && port >= 1 && port <= 65535 ? { host: (match[1] ?? match[2]).toLowerCase(), port } : undefined;
}

export function formatAddress(address: Address): string {
  if ("path" in address) return `unix:${address.path}`;
  return `${address.host.includes(":") ? `[${address.host}]` : address.host}:${address.port}`;
}

/** Whether it is a name with no `*`, or has one in place of its first or its last label. */
export const isHostPattern = (name: Bytes): boolean => !name.replace(/^\*\.(?=.)|(?<=.)\.\*$/, "").includes("*");
