import { isIP, SocketAddress } from "node:net";
import type IpAddr from "ipaddr.js";
import { loadPackage } from "../../runtime/packages.js";
import type { Reading } from "./reading.js";

/** A range of IP addresses: those that share the first `bits` with `bytes`. */
export interface Subnet {
  readonly bytes: number[];
  readonly bits: number;
}

export type Network = "all" | "unix:" | Subnet;

let library: typeof IpAddr | undefined;
const ipaddr = (): typeof IpAddr => (library ??= loadPackage<typeof IpAddr>("ipaddr.js"));

/** The 4 or 16 bytes of an IP address. */
export const addressBytes = (address: string): number[] => ipaddr().parse(address).toByteArray();

/** The same, for a client: a dual-stack proxy in front reports an IPv4 one as IPv6, which this undoes. */
export const clientBytes = (address: string): number[] => ipaddr().process(address).toByteArray();

/** The IP address in its usual spelling. Undefined if the text is none. */
export function ipAddress(text: string): string | undefined {
  // The library alone would also take forms such as 0x7f.1, and read 010 as octal, which to nginx is 10.
  const address = text.includes(":") ? text : text.replace(/\b0+(?=\d)/g, "");
  const version = address.includes("%") ? 0 : isIP(address);
  if (version === 0) return undefined;
  return version === 4 ? address : new SocketAddress({ address, family: "ipv6" }).address;
}

/** `address` or `address/bits`. */
export function subnetOf(text: string): Subnet | undefined {
  const [, written = "", mask] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const address = ipAddress(written);
  if (address === undefined) return undefined;
  const bytes = addressBytes(address);
  const bits = Number(mask ?? bytes.length * 8);
  return bits > bytes.length * 8 ? undefined : { bytes, bits };
}

export function network(text: string, reading: Reading): Network {
  const found = text === "all" || text === "unix:" ? text : subnetOf(text);
  if (!found) throw reading.mistake(`invalid parameter "${text}"`);
  return found;
}

/** Gives the test of whether a network holds the address, which is an IP address or "unix:". */
export function holding(address: string): (network: Network) => boolean {
  const ip = address === "unix:" ? undefined : ipaddr().process(address);
  return (network) => {
    if (typeof network === "string") return network === "all" || network === address;
    const base = ipaddr().fromByteArray(network.bytes);
    return ip?.kind() === base.kind() && ip.match(base, network.bits);
  };
}
