import { BlockList } from "node:net";
import type { Network } from "../../config/settings/access.js";

const lists = new WeakMap<Exclude<Network, string>, BlockList>();

export function contains(network: Network, written: string): boolean {
  // A dual-stack proxy in front reports an IPv4 client in this form.
  const address = written.replace(/^::ffff:(?=\d+\.)/i, "");
  if (typeof network === "string") return network === "all" || network === address;
  if (address === "unix:" || address.includes(":") !== (network.family === 6)) return false;
  const family = network.family === 6 ? "ipv6" : "ipv4";
  let list = lists.get(network);
  if (!list) {
    lists.set(network, (list = new BlockList()));
    list.addSubnet(network.address, network.bits, family);
  }
  return list.check(address, family);
}
