import { DEFAULT_LIMITS, type Limits } from "./limits.js";
import { DetachedHost, type DetachedOptions } from "./detached-host.js";
import { type Log, standardErrorLog } from "./log.js";
import type { LogCapture } from "./log-capture.js";
import { Request } from "./request.js";
import { DEFAULT_SETTINGS, type RequestSettings } from "./settings.js";
import { Timers } from "./timers.js";
import type { Tracer } from "./tracer.js";
import type { Upstreams } from "./upstreams.js";
import type { Clock } from "../scheduler/clock.js";
import type { LightThread } from "../scheduler/light-thread.js";
import { RealClock } from "../scheduler/real-clock.js";
import { Scheduler } from "../scheduler/scheduler.js";
import type { LibraryOptions } from "../stdlib/index.js";
import { type Bytes, luaError, Vm, type VmOptions } from "../vm/index.js";

export interface WorkerIdentity {
  /** Counted from 0. The privileged agent comes after the last. */
  readonly id: number;
  readonly count: number;
}

export type ProcessRequest = "privilegedAgent" | "gracefulExit";

/** A worker's line to whoever starts and stops it, for `ngx.process`. */
export interface ProcessControl {
  readonly type: "worker" | "single" | "privileged agent";
  ask(request: ProcessRequest): void;
}

/** `thread_pool` */
export interface ThreadPoolSettings {
  /** How many jobs run at once. */
  readonly threads: number;
  /** How many more may wait. */
  readonly maxQueue: number;
}

export interface RuntimeStateOptions extends VmOptions, Omit<LibraryOptions, "findBuiltIn"> {
  readonly clock?: Clock;
  /** The default writes warnings and worse to standard error. */
  readonly log?: Log;
  /** Keeps the log's latest lines, for `ngx.errlog`. */
  readonly logCapture?: LogCapture;
  readonly tracer?: Tracer;
  /** For `ngx.run_worker_thread`, by name. */
  readonly threadPools?: ReadonlyMap<Bytes, ThreadPoolSettings>;
  readonly limits?: Partial<Limits>;
  /** The settings outside any location. */
  readonly settings?: Partial<RequestSettings>;
  /** The memory behind `ngx.shared`, by name. */
  readonly sharedZones?: Readonly<Record<string, SharedArrayBuffer>>;
  readonly worker?: WorkerIdentity;
  readonly process?: ProcessControl;
  /** A server's, for `ngx.upstream` and `ngx.balancer`. */
  readonly upstreams?: Upstreams;
  /** As in nginx, `print` writes to the log, `coroutine` follows ngx_lua's rules, and a new global gets a warning. */
  readonly isServer?: boolean;
  /** The world runs code that is not trusted, and has only what is safe for that. */
  readonly sandbox?: boolean;
  /** How JavaScript's class instances behave in Lua. */
  readonly objects?: "live" | "natural";
}

/** What is in use. All are 0 when no Lua has anything left to do. */
export interface Census {
  readonly threads: number;
  readonly timers: number;
  readonly sockets: number;
}

/** The state of one Lua world: what a worker process is to OpenResty. `createRuntime` makes one with its libraries. */
export class Runtime {
  readonly vm: Vm;
  readonly scheduler = new Scheduler();
  readonly clock: Clock;
  readonly log: Log;
  readonly limits: Limits;
  readonly settings: RequestSettings;
  readonly sharedZones: Readonly<Record<string, SharedArrayBuffer>>;
  readonly timers = new Timers(this);
  /** The request whose Lua is running. It means nothing at other times: keep it in a variable before waiting. */
  request: Request;
  /** Connections that Lua holds; those idle in a pool do not count. Whoever opens one keeps this right. */
  socketsInUse = 0;
  /** `ngx.worker.exiting()` */
  exiting = false;
  /** See `perRuntime`. */
  readonly states: (object | undefined)[] = [];
  private readonly closers: (() => void)[] = [];

  constructor(readonly options: RuntimeStateOptions) {
    this.vm = new Vm(options);
    this.scheduler.tracer = options.tracer;
    this.clock = options.clock ?? new RealClock();
    this.log = options.log ?? standardErrorLog();
    this.limits = { ...DEFAULT_LIMITS, ...options.limits };
    this.settings = { ...DEFAULT_SETTINGS, ...options.settings };
    this.sharedZones = options.sharedZones ?? {};
    this.request = this.detachedRequest();
    this.request.phase = "init";
  }

  /** The light thread that is running. */
  get thread(): LightThread {
    const { current } = this.scheduler;
    if (current === undefined) throw luaError("no request found");
    return current;
  }

  get census(): Census {
    return { threads: this.scheduler.liveThreads, timers: this.clock.pending, sockets: this.socketsInUse };
  }

  /** A request with no HTTP client, for a script or an init phase. */
  detachedRequest(options?: DetachedOptions): Request {
    return new Request(this, new DetachedHost(options));
  }

  /** Registers something for `close` to do, such as emptying a pool. */
  onClose(closer: () => void): void {
    this.closers.push(closer);
  }

  /** Calls back, perhaps at once, when no `ngx.timer` is pending or running. */
  whenTimersDone(done: () => void): void {
    this.timers.whenDone(done);
  }

  /** Begins a graceful exit: pending timers run now, as premature. It calls back when all timers have ended. */
  shutDown(done: () => void): void {
    this.exiting = true;
    this.timers.firePrematurely();
    this.timers.whenDone(done);
  }

  /** Drops the timers and idle connections. Requests are closed by whoever made them. */
  close(): void {
    this.exiting = true;
    this.timers.dropAll();
    for (const closer of this.closers.splice(0).reverse()) closer();
  }
}
