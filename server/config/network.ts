import { isIP } from "node:net";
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

export function network(text: string, reading: Reading): Network {
  if (text === "all" || text === "unix:") return text;
  const [, address = "", mask] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  // The library alone would also take forms such as 0x7f.1, and read 010 as octal, which to nginx is 10.
  const plain = address.includes(":") ? address : address.replace(/\b0+(?=\d)/g, "");
  const bytes = isIP(plain) && !plain.includes("%") ? addressBytes(plain) : [];
  const bits = Number(mask ?? bytes.length * 8);
  if (bytes.length === 0 || bits > bytes.length * 8) throw reading.mistake(`invalid parameter "${text}"`);
  return { bytes, bits };
}

/** Gives the test of whether a network holds the address, which is an IP address or "unix:". */
export function holding(address: string): (network: Network) => boolean {
  // A dual-stack proxy in front reports an IPv4 client as an IPv6 one, which `process` undoes.
  const ip = address === "unix:" ? undefined : ipaddr().process(address);
  return (network) => {
    if (typeof network === "string") return network === "all" || network === address;
    const base = ipaddr().fromByteArray(network.bytes);
    return ip?.kind() === base.kind() && ip.match(base, network.bits);
  };
}
