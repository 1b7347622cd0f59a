import { perRuntime } from "../../../request/per-runtime.js";
import { ROOT_CONTEXT } from "../../../scheduler/async-context.js";
import type { Cancel, Clock } from "../../../scheduler/clock.js";
import type { Bytes } from "../../../vm/index.js";
import type { PeerConnection } from "./peer.js";

/** Gives a waiter its place, with a connection if one was put back. It must not run Lua. */
type Grant = (reusable: PeerConnection | undefined) => void;

interface Idle {
  readonly connection: PeerConnection;
  readonly cancelExpiry: Cancel | undefined;
}

/** The connections of one key. Each connection that it counts, idle or in use, has a place. */
export class Pool {
  private places = 0;
  /** The most recently used is last, and is reused first. */
  private readonly idle: Idle[] = [];
  private readonly waiters = new Set<Grant>();

  constructor(
    private readonly clock: Clock,
    private readonly size: number,
    /** Without one, `size` limits only the idle connections. */
    private readonly backlog: number | undefined,
    private readonly onEmpty: () => void,
  ) {}

  /** An idle connection; its place goes with it. */
  take(): PeerConnection | undefined {
    const idle = this.idle.pop();
    if (idle === undefined) return undefined;
    const { connection, cancelExpiry } = idle;
    cancelExpiry?.();
    connection.onInput = undefined;
    connection.stream.ref();
    connection.reusedTimes++;
    return connection;
  }

  /** Asks for a place for a new connection. */
  enter(): "entered" | "wait" | "refused" {
    if (this.backlog !== undefined && this.places >= this.size) {
      return this.waiters.size < this.backlog ? "wait" : "refused";
    }
    this.places++;
    return "entered";
  }

  /** Waiters are served in order. */
  wait(grant: Grant): Cancel {
    this.waiters.add(grant);
    return () => void this.waiters.delete(grant);
  }

  /** Gives up a place: its connection is closed, or was never made. */
  leave(): void {
    if (this.places <= this.size && this.waiters.size > 0) return this.grant(undefined);
    if (--this.places === 0) this.onEmpty();
  }

  /** `hasPlace` is false for a connection that is older than the pool. An `idleTimeout` of 0 is no limit. */
  put(connection: PeerConnection, hasPlace: boolean, idleTimeout: number): void {
    if (!hasPlace) this.places++;
    if (this.waiters.size > 0) {
      connection.reusedTimes++;
      return this.grant(connection);
    }
    if (this.idle.length >= this.size) this.drop(this.idle[0]);
    const drop = (): void => this.drop(idle);
    const idle: Idle = {
      connection,
      cancelExpiry: idleTimeout > 0 ? this.clock.afterInBackground(idleTimeout, drop) : undefined,
    };
    // An idle peer has nothing to say: it has closed, or these bytes would be taken for the next user's reply.
    connection.onInput = drop;
    connection.stream.unref();
    this.idle.push(idle);
  }

  closeIdle(): void {
    while (this.idle.length > 0) this.drop(this.idle[0]);
  }

  private grant(connection: PeerConnection | undefined): void {
    const [first] = this.waiters;
    this.waiters.delete(first);
    // The waiter may open a connection, which must not keep the stores of the request that made room for it.
    ROOT_CONTEXT.runInAsyncScope(first, undefined, connection);
  }

  private drop(idle: Idle): void {
    this.idle.splice(this.idle.indexOf(idle), 1);
    idle.cancelExpiry?.();
    idle.connection.onInput = undefined;
    idle.connection.close();
    this.leave();
  }
}

/** A pool lasts while it counts any connection; only then can its key get another size. */
export class Pools {
  private readonly byKey = new Map<Bytes, Pool>();

  constructor(private readonly clock: Clock) {}

  find(key: Bytes): Pool | undefined {
    return this.byKey.get(key);
  }

  create(key: Bytes, size: number, backlog: number | undefined): Pool {
    const pool = new Pool(this.clock, size, backlog, () => this.byKey.delete(key));
    this.byKey.set(key, pool);
    return pool;
  }

  closeIdle(): void {
    for (const pool of this.byKey.values()) pool.closeIdle();
  }
}

export const poolsOf = perRuntime((runtime) => {
  const pools = new Pools(runtime.clock);
  runtime.onClose(() => pools.closeIdle());
  return pools;
});
