import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import type { Address, Listener } from "../config/site.js";
import { formatAddress } from "../config/values.js";
import type { Connection } from "./worker-handle.js";

/** The listening sockets. They outlive every worker, so a reload or a crash refuses no connection. */
export class Listeners {
  private readonly servers = new Map<string, Server>();

  constructor(
    private readonly accepted: (connection: Connection) => void,
    private readonly failed: (error: Error) => void,
  ) {}

  /** Opens the addresses that are new, then closes those that are gone. If one cannot be opened, nothing changes. */
  async use(listeners: readonly Listener[]): Promise<void> {
    const before = [...this.servers.keys()];
    try {
      for (const listener of listeners) await this.open(listener);
    } catch (error) {
      this.keepOnly(before);
      throw error;
    }
    this.keepOnly(listeners.map(({ address }) => formatAddress(address)));
  }

  /** Where a listener really is: port 0 has become a free port. */
  addressOf({ address }: Listener): Address {
    if ("path" in address) return address;
    const { port } = this.servers.get(formatAddress(address))!.address() as AddressInfo;
    return { ...address, port };
  }

  close(): void {
    this.keepOnly([]);
  }

  private async open({ address: where, backlog, ipv6Only }: Listener): Promise<void> {
    const address = formatAddress(where);
    if (this.servers.has(address)) return;
    const options = { pauseOnConnect: true, allowHalfOpen: true, noDelay: true };
    const server = createServer(options, (socket) => this.accepted({ address, socket }));
    // nginx too lets every user connect to a Unix socket.
    const access = "path" in where ? { readableAll: true, writableAll: true } : { ipv6Only };
    try {
      await once(server.listen({ ...where, ...access, backlog }), "listening");
    } catch (error) {
      const cause = (error as Error).message.replace(/^listen \w+: (.*) \S+$/, "$1");
      throw new Error(`cannot listen on ${address}: ${cause}`, { cause: error });
    }
    this.servers.set(address, server.on("error", this.failed));
  }

  private keepOnly(addresses: readonly string[]): void {
    for (const [address, server] of this.servers) {
      if (addresses.includes(address)) continue;
      server.close();
      this.servers.delete(address);
    }
  }
}
