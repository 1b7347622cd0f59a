import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { type Address, formatAddress } from "../config/address.js";
import type { Listener } from "../core/site/site.js";
import type { Acceptor, Connection } from "./worker-handle.js";

/** A listening socket: a server while this thread accepts on it, and an idle copy while a worker does. */
interface Entry {
  readonly listener: Listener;
  /** Port 0 has become a free port. */
  readonly bound: Address;
  server: Server | undefined;
  idle: Socket | undefined;
}

/** The listening sockets. They outlive every worker, so a reload or a crash refuses no connection. */
export class Listeners {
  private readonly entries = new Map<string, Entry>();
  private acceptor: Acceptor | undefined;

  constructor(
    private readonly accepted: (connection: Connection) => void,
    private readonly failed: (error: Error) => void,
  ) {}

  /** Opens the addresses that are new, then closes those that are gone. If one cannot be opened, nothing changes. */
  async use(listeners: readonly Listener[]): Promise<void> {
    const before = [...this.entries.keys()];
    try {
      for (const listener of listeners) await this.open(listener);
    } catch (error) {
      this.keepOnly(before);
      throw error;
    }
    this.keepOnly(listeners.map(({ address }) => formatAddress(address)));
  }

  /** Where a listener really is. */
  addressOf({ address }: Listener): Address {
    return this.entries.get(formatAddress(address))!.bound;
  }

  /**
   * Lets a lone worker accept on the TCP ports in this thread's place: handing it each connection would double the cost
   * of a short one. A Unix socket stays, since closing its server would remove its file.
   */
  async delegateTo(acceptor: Acceptor): Promise<void> {
    this.acceptor = acceptor;
    const ports = [...this.entries].filter(([, { bound }]) => "port" in bound);
    const { duplicateSocket } = await import("./socket-channel.js");
    for (const [address, entry] of ports) {
      const copy = entry.server && (await duplicateSocket(entry.server).catch(this.failed));
      if (!copy) continue;
      if (this.acceptor !== acceptor || !entry.server) {
        copy.destroy();
        continue;
      }
      entry.server.close();
      entry.server = undefined;
      entry.idle = copy;
      acceptor.listen(address, copy);
    }
  }

  /** Accepts on this thread again. It resolves when the worker no longer does. */
  async reclaim(): Promise<void> {
    for (const entry of this.entries.values()) {
      if (!entry.idle) continue;
      entry.server = acceptOn(entry.idle, entry.listener, this.accepted).on("error", this.failed);
      entry.idle = undefined;
    }
    const { acceptor } = this;
    this.acceptor = undefined;
    await acceptor?.stopListening();
  }

  close(): Promise<void> {
    this.keepOnly([]);
    return this.reclaim();
  }

  private async open(listener: Listener): Promise<void> {
    const { address: where, backlog, ipv6Only } = listener;
    const address = formatAddress(where);
    if (this.entries.has(address)) return;
    const server = serverFor(listener, this.accepted);
    // nginx too lets every user connect to a Unix socket.
    const access = "path" in where ? { readableAll: true, writableAll: true } : { ipv6Only };
    try {
      await once(server.listen({ ...where, ...access, backlog }), "listening");
    } catch (error) {
      const cause = (error as Error).message.replace(/^listen \w+: (.*) \S+$/, "$1");
      throw new Error(`cannot listen on ${address}: ${cause}`, { cause: error });
    }
    server.on("error", this.failed);
    const bound = "path" in where ? where : { ...where, port: (server.address() as AddressInfo).port };
    this.entries.set(address, { listener, bound, server, idle: undefined });
  }

  private keepOnly(addresses: readonly string[]): void {
    for (const [address, { server, idle }] of this.entries) {
      if (addresses.includes(address)) continue;
      server?.close();
      idle?.destroy();
      this.entries.delete(address);
    }
  }
}

function serverFor(listener: Listener, accepted: (connection: Connection) => void): Server {
  const address = formatAddress(listener.address);
  const options = { pauseOnConnect: true, allowHalfOpen: true, noDelay: true };
  return createServer(options, (socket) => accepted({ address, socket }));
}

/** Accepts on a copy of a listening socket, which becomes the server's. */
export function acceptOn(copy: Socket, listener: Listener, accepted: (connection: Connection) => void): Server {
  return serverFor(listener, accepted).listen(copy, listener.backlog);
}
