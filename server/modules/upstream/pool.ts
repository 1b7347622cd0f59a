import type { KeepaliveLimits } from "../../../runtime/request/upstreams.js";
import { ROOT_CONTEXT } from "../../../runtime/scheduler/async-context.js";
import type { Connection, ConnectionUser } from "./connection.js";
import type { Upstream } from "./directives.js";

/** The user of a connection that waits in a pool. Bytes that nobody asked for would be taken for the next answer. */
class Idle implements ConnectionUser {
  constructor(
    private readonly pool: Pool,
    readonly connection: Connection,
    readonly expiresAt: number,
  ) {}

  onData(): void {
    this.pool.drop(this);
  }

  onClose(): void {
    this.pool.drop(this);
  }
}

/** The idle connections of an upstream with `keepalive`, to all its peers. */
export class Pool {
  /** The one that has waited longest is first. */
  private readonly idle: Idle[] = [];
  /** One timer serves them all, so that a connection which is soon taken again costs none. */
  private timer: NodeJS.Timeout | undefined = undefined;
  private timerDueAt = Infinity;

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
    const { keepalive, keepaliveTime, keepaliveTimeout, keepaliveRequests } = this.upstream;
    const { socket, openedAt } = connection;
    const now = performance.now();
    const isWorn = ++connection.requests >= (limits?.requests ?? keepaliveRequests) || now - openedAt > keepaliveTime;
    if (keepalive === 0 || isWorn || socket.destroyed) return connection.destroy();
    if (this.idle.length === keepalive) this.drop(this.idle[0]);
    const entry = new Idle(this, connection, now + (limits?.timeout ?? keepaliveTimeout));
    connection.user = entry;
    socket.unref().resume();
    this.idle.push(entry);
    if (entry.expiresAt < this.timerDueAt) this.setTimer(entry.expiresAt);
  }

  drop(entry: Idle): void {
    this.remove(entry);
    entry.connection.destroy();
  }

  close(): void {
    this.dropExpired(Infinity);
  }

  private remove(entry: Idle): void {
    if (this.idle.at(-1) === entry) this.idle.pop();
    else this.idle.splice(this.idle.indexOf(entry), 1);
  }

  private dropExpired(now: number): void {
    for (const entry of this.idle.filter(({ expiresAt }) => expiresAt <= now)) this.drop(entry);
    this.setTimer(this.idle.reduce((first, { expiresAt }) => Math.min(first, expiresAt), Infinity));
  }

  private setTimer(dueAt: number): void {
    clearTimeout(this.timer);
    this.timerDueAt = dueAt;
    if (dueAt === Infinity) return;
    const start = () =>
      setTimeout(() => this.dropExpired(performance.now()), Math.max(dueAt - performance.now(), 1)).unref();
    this.timer = ROOT_CONTEXT.runInAsyncScope(start);
  }
}
