import { type Bytes, decodeUtf8 } from "../../../vm/index.js";

export interface HostAddress {
  /** An IP address, or a name that is still to be resolved. */
  readonly host: string;
  readonly port: number;
}

export type Address = HostAddress | { readonly path: string };

/** The size of `sun_path` on Linux, less its terminator. */
const LONGEST_UNIX_PATH = 107;

export const isUnixAddress = (host: Bytes): boolean => host[4] === ":" && host.slice(0, 4).toLowerCase() === "unix";

/** 4, 6, or 0 for anything else. */
export const ipVersion = (host: string): number => process.getBuiltinModule("node:net").isIP(host);

/** A string is what is wrong, in nginx's words. */
function parse(text: Bytes, defaultPort: number): Address | string {
  if (isUnixAddress(text)) {
    const path = text.slice("unix:".length);
    if (path === "") return "no path in the unix domain socket";
    return path.length > LONGEST_UNIX_PATH ? "too long path in the unix domain socket" : { path: decodeUtf8(path) };
  }
  const parts = (text[0] === "[" ? /^\[([^\]]*)\](?::([^/?]*))?$/ : /^([^:/?]*)(?::([^/?]*))?$/).exec(text);
  if (!parts) return "invalid host";
  const host = parts[1];
  const portText = parts.at(2);
  const port = portText === undefined ? defaultPort : /^\d+$/.test(portText) ? Number(portText) : 0;
  if (portText !== undefined && (port < 1 || port > 65535)) return "invalid port";
  if (host === "") return "no host";
  if (text[0] === "[" && ipVersion(host) !== 6) return "invalid IPv6 address";
  // nginx honours a port after an address, and takes it as part of a name.
  return ipVersion(host) === 0 ? { host: text, port: defaultPort } : { host, port };
}

/** Reads `name`, `1.2.3.4`, `[::1]` or `unix:/path`. A string is the error for Lua. */
export function parseAddress(text: Bytes, port: number): Address | Bytes {
  const address = parse(text, port);
  return typeof address === "string" ? `failed to parse host name "${text}": ${address}` : address;
}

/** Reads the argument of `bind`: an IP address, perhaps with a port. */
export function parseLocalAddress(text: Bytes): HostAddress | undefined {
  const address = ipVersion(text) === 0 ? parse(text, 0) : { host: text, port: 0 };
  return typeof address === "object" && "host" in address && ipVersion(address.host) !== 0 ? address : undefined;
}
