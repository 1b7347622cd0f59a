import type { KeepaliveLimits } from "../../../runtime/request/upstreams.js";
import { ROOT_CONTEXT } from "../../../runtime/scheduler/async-context.js";
import type { Connection, ConnectionUser } from "./connection.js";
import type { Upstream } from "./directives.js";

interface Idle {
  readonly connection: Connection;
  readonly timer: NodeJS.Timeout;
}

/** The idle connections of an upstream with `keepalive`, to all its peers. */
export class Pool {
  /** The one that has waited longest is first. */
  private readonly idle: Idle[] = [];

  constructor(private readonly upstream: Upstream) {}

  take(key: string, user: ConnectionUser): Connection | undefined {
    const entry = this.idle.findLast(({ connection }) => connection.key === key && connection.socket.readable);
    if (!entry) return undefined;
    this.remove(entry);
    entry.connection.user = user;
    entry.connection.socket.ref();
    return entry.connection;
  }

  /** Takes a connection whose request and answer are both complete. */
  keep(connection: Connection, limits?: KeepaliveLimits): void {
    const { keepalive, keepaliveTime } = this.upstream;
    const keepaliveTimeout = limits?.timeout ?? this.upstream.keepaliveTimeout;
    const keepaliveRequests = limits?.requests ?? this.upstream.keepaliveRequests;
    const { socket, openedAt } = connection;
    const isWorn = ++connection.requests >= keepaliveRequests || performance.now() - openedAt > keepaliveTime;
    if (keepalive === 0 || isWorn || socket.destroyed || socket.readableLength > 0) return connection.destroy();
    if (this.idle.length === keepalive) this.drop(this.idle[0]);
    const drop = () => this.drop(entry);
    const entry = { connection, timer: ROOT_CONTEXT.runInAsyncScope(() => setTimeout(drop, keepaliveTimeout).unref()) };
    // Bytes that nobody asked for would be taken for the next request's answer.
    connection.user = { onData: drop, onClose: drop };
    socket.unref().resume();
    this.idle.push(entry);
  }

  close(): void {
    for (const entry of [...this.idle]) this.drop(entry);
  }

  private remove(entry: Idle): void {
    clearTimeout(entry.timer);
    this.idle.splice(this.idle.lastIndexOf(entry), 1);
  }

  private drop(entry: Idle): void {
    this.remove(entry);
    entry.connection.destroy();
  }
}
