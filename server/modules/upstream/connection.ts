import { connect, isIP, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import { sharedReads } from "../../../runtime/ngx/socket/network/shared-reads.js";
import { ROOT_CONTEXT } from "../../../runtime/scheduler/async-context.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Peer } from "./peer.js";

/** Whoever has a connection at the moment: a request, or the pool. It is called in no request's async context. */
export interface ConnectionUser {
  onConnect?(): void;
  /** The next read overwrites the chunk, so copy what is to be kept. */
  onData(chunk: Buffer): void;
  /** With no error, the server has closed in good order. */
  onClose(error?: NodeJS.ErrnoException): void;
}

export interface Tls {
  readonly options: ConnectionOptions;
  /** Equal for two requests only if a handshake that satisfies one satisfies the other. */
  readonly key: string;
  readonly reusesSessions: boolean;
}

/** Where a connection comes from. */
export interface LocalAddress {
  readonly localAddress: string;
  readonly localPort: number | undefined;
}

/** An IP address, perhaps with a port. */
export function parseLocalAddress(text: Bytes): LocalAddress | undefined {
  if (isIP(text)) return { localAddress: text, localPort: undefined };
  const [, inBrackets, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  const localAddress = inBrackets ?? plain ?? "";
  const localPort = Number(port);
  return isIP(localAddress) && localPort >= 1 && localPort <= 65535 ? { localAddress, localPort } : undefined;
}

/** All that makes one connection differ from another. */
export interface Link {
  readonly peer: Peer;
  readonly tls: Tls | undefined;
  readonly local: LocalAddress | undefined;
}

/** Connections with the same key can stand in for each other. */
export function connectionKey({ peer, tls, local }: Link): string {
  return tls || local ? `${peer.name} ${local?.localAddress} ${local?.localPort} ${tls?.key}` : peer.name;
}

function openSocket({ peer, tls, local }: Link, onData: ConnectionUser["onData"]): Socket {
  const options = { ...peer.address, ...local, allowHalfOpen: true, onread: sharedReads(onData) };
  if (!tls) return connect(options);
  const { key, reusesSessions } = tls;
  const session = reusesSessions && peer.session?.key === key ? peer.session.data : undefined;
  const socket = process.getBuiltinModule("node:tls").connect({ ...options, ...tls.options, session });
  if (reusesSessions) socket.on("session", (data) => (peer.session = { key, data }));
  return socket;
}

/** A connection to a peer, which may serve one request after another. */
export class Connection {
  readonly socket: Socket;
  readonly key: string;
  readonly openedAt = performance.now();
  /** How many requests it has completed. */
  requests = 0;
  user: ConnectionUser | undefined;

  constructor(link: Link, user: ConnectionUser) {
    this.key = connectionKey(link);
    this.user = user;
    const onData = (chunk: Buffer) => this.user?.onData(chunk);
    this.socket = ROOT_CONTEXT.runInAsyncScope(openSocket, undefined, link, onData).setNoDelay();
    this.socket.on(link.tls ? "secureConnect" : "connect", () => this.user?.onConnect?.());
    this.socket.on("end", () => this.ended());
    this.socket.on("error", (error) => this.closed(error));
  }

  destroy(): void {
    this.user = undefined;
    this.socket.destroy();
  }

  /** libuv takes a reset that arrives together with data for an orderly end. An empty write brings it to light. */
  private ended(): void {
    // It would wait behind a body that the server may never read.
    if (this.socket.writableLength > 0) return this.closed(undefined);
    this.socket.write("", (error?: NodeJS.ErrnoException | null) => {
      this.closed(error?.code === "ECONNRESET" ? Object.assign(error, { syscall: "read" }) : undefined);
    });
  }

  private closed(error: NodeJS.ErrnoException | undefined): void {
    const { user } = this;
    this.destroy();
    user?.onClose(error);
  }
}
