import type { Identity } from "../../tls/certificates.js";
import type { Request } from "../../request/request.js";
import type { Runtime } from "../../request/runtime.js";
import type { Cancel } from "../../scheduler/clock.js";
import type { Resume } from "../../scheduler/light-thread.js";
import { type Bytes, type LuaValue, type Results } from "../../vm/index.js";
import { failure } from "../failure.js";
import type { Target } from "./connect-arguments.js";
import { CLOSED } from "./held-socket.js";
import type { HostAddress } from "./network/address.js";
import { dial } from "./network/dial.js";
import { logSocketError } from "./network/errors.js";
import { outboxOf } from "./network/outbox.js";
import type { PeerConnection, TlsSession } from "./network/peer.js";
import { type Pool, type Pools, poolsOf } from "./network/pool.js";
import { afterTimeout } from "./network/timeout.js";
import { startTls, type TlsOptions } from "./network/tls.js";
import { StreamSocket } from "./stream-socket.js";

/** A request of this size fits the kernel's buffer, so that its sender would not have had to wait. */
const SHORT_REQUEST = 4096;

export const DUBIOUS = failure("connection in dubious state");

/** A cosocket to a server, over TCP or a unix socket. */
export class TcpSocket extends StreamSocket<PeerConnection> {
  local: HostAddress | undefined = undefined;
  identity: Identity | undefined = undefined;
  /** That of its pool; absent until the first `connect`. */
  key: Bytes | undefined = undefined;
  /** Whether it is released when Lua drops it. */
  isWatched = false;
  private readonly pools: Pools;
  /** The pool in which this socket has a place. */
  private pool: Pool | undefined = undefined;
  private cancelConnecting: Cancel | void = undefined;

  constructor(runtime: Runtime) {
    super(runtime);
    this.pools = poolsOf(runtime);
  }

  get reusedTimes(): Results {
    return this.connecting ? 0 : (this.peer?.reusedTimes ?? CLOSED);
  }

  connect(target: Target): Results {
    const refusal = this.refuseIfBusy();
    if (refusal !== undefined) return refusal;
    this.release();
    const { key, poolSize, backlog } = target;
    const found = this.pools.find(key);
    this.key = key;
    this.connection = found?.take();
    if (this.connection !== undefined) {
      this.pool = found;
      this.acquire();
      return 1;
    }
    this.assertCanWait();
    const pool = found ?? (poolSize === undefined ? undefined : this.pools.create(key, poolSize, backlog));
    const admission = pool?.enter();
    if (admission === "refused") return failure("too many waiting connect operations");
    const request = this.acquire();
    return this.whileConnecting((finish) => {
      if (admission === "wait") return this.queue(request, pool!, target, finish);
      this.pool = pool;
      return this.open(request, target, finish);
    });
  }

  /** Gives `success` once the connection is encrypted, which one from a pool may be already. */
  handshake(options: TlsOptions, success: (connection: PeerConnection) => LuaValue): Results {
    if (!this.isOpen || this.readClosed || this.writeClosed) return CLOSED;
    if (this.owner !== this.caller) return failure("bad request");
    const refusal = this.refuseIfBusy();
    if (refusal !== undefined) return refusal;
    const connection = this.connection!;
    const request = this.owner;
    if (connection.tls !== undefined) return success(connection);
    return this.whileConnecting((finish) => {
      const cancelTimer = afterTimeout(this.runtime.clock, this.timeToConnect(request), () =>
        finish(failure("timeout")),
      );
      const cancelTls = startTls(request, connection, options, (error) => {
        cancelTimer();
        finish(error ? failure(error) : success(connection));
      });
      return () => {
        cancelTimer();
        cancelTls?.();
      };
    });
  }

  /** The session of the open connection, or why there is none. */
  tlsSession(): TlsSession | Bytes {
    if (!this.isOpen) return "closed";
    const { tls } = this.connection!;
    return tls?.ticket ? tls : tls ? "not resumable" : "no session";
  }

  /** `send` for a caller that goes on to wait for the reply, and hears of a failure from that. */
  sendRequest(data: Bytes): Results {
    const connection = this.connection!;
    if (data.length > SHORT_REQUEST || !connection.stream.writable) return this.send(data);
    outboxOf(this.runtime).add(connection, data);
    return data.length;
  }

  close(): Results {
    if (!this.connecting && this.peer === undefined) return CLOSED;
    const refusal = this.refuseIfBusy();
    if (refusal !== undefined) return refusal;
    this.release();
    return 1;
  }

  /** What Lua gets in place of `keepAlive`, if that cannot be done now. */
  refuseKeepAlive(): Results | undefined {
    const { connection } = this;
    if (!this.isOpen || this.readClosed || this.writeClosed || connection?.ended) return CLOSED;
    const refusal = this.refuseIfBusy();
    if (refusal !== undefined || connection!.inbox.size === 0) return refusal;
    if (connection!.inbox.isPartlyRead) return failure("unread data in buffer");
    // Its next user would take these bytes for a reply.
    this.release();
    return DUBIOUS;
  }

  /** `refuseKeepAlive` must have agreed. `poolSize` is asked only when the pool is yet to be made. */
  keepAlive(idleTimeout: number, poolSize: () => number): void {
    const { connection, pool: own, pools } = this;
    const key = this.key!;
    if (this.runtime.exiting) return this.release();
    const pool = own ?? pools.find(key) ?? pools.create(key, poolSize(), undefined);
    this.connection = this.pool = undefined;
    this.release();
    // What an unfinished search holds back is not for the next user.
    connection!.inbox.holder = undefined;
    pool.put(connection!, own !== undefined, idleTimeout);
  }

  override release(): void {
    const { connection, pool, cancelConnecting } = this;
    this.pool = this.cancelConnecting = undefined;
    if (cancelConnecting) cancelConnecting();
    // A send that failed or was cut off leaves nothing worth delivering.
    if (this.writeClosed || this.writing || this.connecting) connection?.stream.destroy();
    connection?.close();
    super.release();
    pool?.leave();
  }

  private timeToConnect(request: Request): number {
    return this.connectTimeout || request.settings.socketConnectTimeout;
  }

  /** Suspends for a step that has the socket to itself, and that closes it by failing: with `nil` and an error. */
  private whileConnecting(start: (finish: Resume) => Cancel | void): Results {
    return this.suspend((resume) => {
      this.connecting = true;
      const cancel = start((results) => {
        if (Array.isArray(results)) this.release();
        this.connecting = false;
        this.cancelConnecting = undefined;
        resume(results);
      });
      if (this.connecting) this.cancelConnecting = cancel;
      return () => this.release();
    });
  }

  private open(request: Request, { host, port, resolver }: Target, finish: Resume): Cancel | undefined {
    const destination = { host, port, resolver, local: this.local, timeout: this.timeToConnect(request) };
    return dial(request, destination, (outcome) => {
      if (typeof outcome === "string") return finish(failure(outcome));
      this.connection = outcome;
      finish(1);
    });
  }

  private queue(request: Request, pool: Pool, target: Target, finish: Resume): Cancel {
    const { clock } = this.runtime;
    let cancelStep: Cancel | undefined = afterTimeout(clock, this.timeToConnect(request), () => {
      const { host, port } = target;
      logSocketError(request, `lua tcp socket queued connect timed out, when trying to connect to ${host}:${port}`);
      finish(failure("timeout"));
    });
    const leaveQueue = pool.wait((reusable) => {
      cancelStep?.();
      this.pool = pool;
      this.connection = reusable;
      // The thread that gave up its place goes on first.
      const turn = setImmediate(() => {
        if (reusable !== undefined && !reusable.ended && reusable.inbox.size === 0) return finish(1);
        reusable?.close();
        this.connection = undefined;
        cancelStep = this.open(request, target, finish);
      });
      cancelStep = () => clearImmediate(turn);
    });
    return () => {
      leaveQueue();
      cancelStep?.();
    };
  }
}
