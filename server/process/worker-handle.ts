import type { Socket } from "node:net";
import type { ModuleFiles } from "../../runtime/embedding/module-files.js";
import type { LogLevel } from "../../runtime/request/log.js";
import type { ProcessRequest, WorkerIdentity } from "../../runtime/request/runtime.js";
import type { ConnectionCounts } from "../core/connection-counts.js";
import type { Site } from "../core/site/site.js";
import type { Zones } from "../core/worker.js";

/** A connection that was accepted, and from which nothing has been read. */
export interface Connection {
  /** The address that was listened on, as `formatAddress` writes it. */
  readonly address: string;
  readonly socket: Socket;
}

export interface WorkerOptions {
  readonly maxCpu?: number;
  /** Each worker imports them for itself. */
  readonly moduleFiles?: ModuleFiles;
  /** `false` forbids calls into C. */
  readonly ffi?: boolean;
  readonly logLevel: LogLevel;
  readonly dev?: boolean;
  /** For `run-lua-nginx`: SIGTERM cuts requests off, a stop has no deadline of its own, and reports go to the log alone. */
  readonly actsAsNginx?: boolean;
}

/** All that a worker is told. It is plain data, so that it can go to a thread. */
export interface WorkerPlan {
  readonly site: Site;
  readonly zones: Zones;
  readonly counts: ConnectionCounts;
  readonly identity: WorkerIdentity;
  /** Whether another worker has run `init_by_lua` already. */
  readonly repeatsInit: boolean;
  readonly options: WorkerOptions;
}

export interface WorkerEvents {
  /** It can take another connection. */
  ready(): void;
  /** Its Lua has called `ngx.process`. */
  asks(request: ProcessRequest): void;
  /** It ended unasked after `init`. `unserved` was handed to it, but never arrived. */
  died(reason: string, unserved?: Connection): void;
}

/** A worker that can accept connections itself, on copies of the listening sockets. */
export interface Acceptor {
  listen(address: string, socket: Socket): void;
  /** Closes its copies, and takes no more. */
  stopListening(): Promise<void>;
}

/** One Lua world that serves connections: what nginx calls a worker process. */
export interface WorkerHandle {
  /** Since when it has been starting, or has not taken the connection that it was handed, by `performance.now()`. */
  readonly busySince: number | undefined;
  readonly acceptor?: Acceptor;
  /** Runs `init_by_lua`, and rejects if the worker cannot serve. */
  init(): Promise<void>;
  /** Runs `init_worker_by_lua`. */
  start(): Promise<void>;
  accept(connection: Connection): void;
  reopenLogs(): void;
  /** Finishes its requests and timers, and ends. */
  drain(): Promise<void>;
  /** Ends at once, cutting its connections and timers. If it had started, `exit_worker_by_lua` still runs. */
  kill(): Promise<void>;
}
