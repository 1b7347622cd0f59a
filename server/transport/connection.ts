import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import type { Listener } from "../core/site/site.js";
import type { Endpoints, ProxyHeader } from "../core/transport.js";
import type { VirtualServers } from "../core/virtual-servers.js";

/** How long a client is given to close its side, once ours is closed. */
export const LINGERING_TIME = 5000;

let lastId = 0;

export const plainAddress = (address: string | undefined): string =>
  address?.replace(/^::ffff:(?=\d+\.)/, "") ?? "unix:";

/** What is known of a client's connection, across its requests. */
export class Connection implements Endpoints {
  readonly id = ++lastId;
  readonly remoteAddress: string;
  readonly remotePort: number | undefined;
  readonly localAddress: string;
  readonly localPort: number | undefined;
  readonly tls: TLSSocket | undefined;
  readonly openedAt = Date.now();
  requests = 0;
  proxyHeader: ProxyHeader | undefined = undefined;
  /** These are set when the site's own listener accepted it. */
  listener: Listener | undefined = undefined;
  servers: VirtualServers | undefined = undefined;
  private closeCallbacks: (() => void)[] | undefined = undefined;

  /** The addresses are read at once, since a closed socket forgets them. */
  constructor(readonly socket: Socket) {
    this.remoteAddress = plainAddress(socket.remoteAddress);
    this.remotePort = socket.remotePort;
    this.localAddress = plainAddress(socket.localAddress);
    this.localPort = socket.localPort;
    this.tls = "encrypted" in socket ? (socket as TLSSocket) : undefined;
  }

  /** Whether no request is under way. */
  get isIdle(): boolean {
    return true;
  }

  get isReadingHead(): boolean {
    return false;
  }

  /** For a site's own listener that is closing. */
  closeIdle(): void {
    this.socket.destroySoon();
  }

  /** One listener on the socket serves any number of sites. */
  onClose(callback: () => void): void {
    if (!this.closeCallbacks) this.socket.once("close", () => this.closeCallbacks?.forEach((each) => each()));
    (this.closeCallbacks ??= []).push(callback);
  }

  /** For an application that is closing: ends the connection once its requests have been answered. */
  drain(): void {}

  /** For an application that has waited long enough. */
  destroy(): void {}
}
