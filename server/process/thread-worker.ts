import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker as Thread } from "node:worker_threads";
import type { ProcessRequest } from "../../runtime/request/runtime.js";
import { releaseLockOf } from "../../runtime/shared/zone.js";
import { type StopGate, ThreadGuard } from "../../runtime/stdlib/ffi/native/stop-gate.js";
import type { LogTarget } from "../../runtime/stdlib/io/log/index.js";
import { type Bytes, currentSampler, type ProfileLink } from "../../runtime/vm/index.js";
import { leaveCounts } from "../core/connection-counts.js";
import { MODULES } from "../modules/index.js";
import { LogReceiver, type RelayState } from "./log-relay.js";
import { SocketSender } from "./socket-channel.js";
import type { Acceptor, Connection, WorkerEvents, WorkerHandle, WorkerPlan } from "./worker-handle.js";

/** How long a thread, which may be stuck, is given to close its ports, or to run `exit_worker_by_lua` when killed. */
const COMMAND_TIMEOUT_MS = 1000;

export interface ThreadData {
  readonly plan: WorkerPlan;
  readonly channelPath: string;
  readonly logRelay: RelayState;
  readonly stopGate: StopGate;
  readonly profile?: ProfileLink;
}

export type ThreadCommand = "start" | "reopenLogs" | "stopListening" | "drain" | "kill";

/** What a socket on the channel is. It goes as JSON. */
export type SocketLabel = [kind: "connection" | "listener", address: string];

export type ThreadMessage =
  | { readonly kind: "initialized" | "started" | "taken" | "stoppedListening" }
  | { readonly kind: "log"; readonly target: LogTarget; readonly line: Bytes }
  | { readonly kind: "asks"; readonly request: ProcessRequest }
  | { readonly kind: "ending"; readonly reason: string };

/** Why this process can have no worker threads, if so: Node's permission model, or a read-only temporary folder. */
export function whyNoThreads(): string | undefined {
  try {
    new SocketSender().close();
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

/** A worker on a thread of its own, as the main thread sees it. The thread runs thread-main.ts. */
export class ThreadWorker implements WorkerHandle, Acceptor {
  readonly acceptor: Acceptor = this;
  busySince: number | undefined;
  private readonly channel = new SocketSender();
  private readonly logs = new LogReceiver();
  private readonly guard = new ThreadGuard();
  private readonly thread: Thread;
  private readonly ended: Promise<void>;
  private endReason: string | undefined;
  private onInitialized: (() => void) | undefined;
  private onStarted: (() => void) | undefined;
  private onStoppedListening: (() => void) | undefined;
  /** Our copy stays open until the thread has its own, so that a death in between loses nothing. */
  private inTransit: Connection | undefined;
  private state: "initializing" | "serving" | "draining" = "initializing";

  constructor(
    plan: WorkerPlan,
    private readonly events: WorkerEvents,
  ) {
    const workerData: ThreadData = {
      plan,
      channelPath: this.channel.path,
      logRelay: this.logs.state,
      stopGate: this.guard.gate,
      profile: currentSampler()?.newLink(),
    };
    const transferList = workerData.profile && [workerData.profile.port];
    const thread = new Thread(createRequire(import.meta.url).resolve("#thread"), { workerData, transferList });
    this.thread = thread;
    this.guard.watch(thread);
    const { threadId } = thread;
    thread.on("error", (error) => (this.endReason = error.message));
    thread.on("message", (message: ThreadMessage) => this.onMessage(message));
    this.ended = new Promise((resolve) => {
      thread.on("exit", (code) => {
        for (const zone of Object.values(plan.zones)) releaseLockOf(zone, threadId);
        leaveCounts(plan.counts);
        for (const module of MODULES) module.afterThread?.(plan.site.settings as never, plan.zones, threadId);
        this.onExit(code);
        resolve();
      });
    });
  }

  async init(): Promise<void> {
    const initialized = new Promise<void>((resolve) => (this.onInitialized = resolve));
    await Promise.race([Promise.all([initialized, this.channel.connected]), this.ended]);
    if (this.endReason !== undefined) throw new Error(this.endReason);
    this.state = "serving";
  }

  async start(): Promise<void> {
    // Connections take another way than commands, and must not overtake this one.
    this.busySince = performance.now();
    this.send("start");
    await Promise.race([new Promise<void>((resolve) => (this.onStarted = resolve)), this.ended]);
  }

  accept(connection: Connection): void {
    this.inTransit = connection;
    this.busySince = performance.now();
    this.sendSocket(connection.socket, ["connection", connection.address]);
  }

  listen(address: string, socket: Socket): void {
    this.sendSocket(socket, ["listener", address]);
  }

  async stopListening(): Promise<void> {
    this.send("stopListening");
    const stopped = new Promise<void>((resolve) => (this.onStoppedListening = resolve));
    await Promise.race([stopped, this.ended, sleep(COMMAND_TIMEOUT_MS)]);
  }

  reopenLogs(): void {
    this.logs.close();
    this.send("reopenLogs");
  }

  async drain(): Promise<void> {
    this.state = "draining";
    if (!this.inTransit) this.send("drain");
    await this.ended;
  }

  async kill(): Promise<void> {
    const delay = this.onStarted ? COMMAND_TIMEOUT_MS : 0;
    this.state = "draining";
    this.send("kill");
    const timer = setTimeout(() => this.guard.terminate(), delay);
    await this.ended;
    clearTimeout(timer);
  }

  private onMessage(message: ThreadMessage): void {
    switch (message.kind) {
      case "initialized":
        return this.onInitialized?.();
      case "started":
        this.busySince = undefined;
        this.events.ready();
        return this.onStarted?.();
      case "taken":
        return this.onTaken();
      case "stoppedListening":
        return this.onStoppedListening?.();
      case "log":
        return this.logs.receive(message.target, message.line);
      case "asks":
        return this.events.asks(message.request);
      case "ending":
        this.endReason = message.reason;
    }
  }

  private onTaken(): void {
    this.inTransit?.socket.destroy();
    this.inTransit = this.busySince = undefined;
    if (this.state === "draining") this.send("drain");
    else this.events.ready();
  }

  private onExit(code: number): void {
    this.channel.close();
    this.logs.close();
    this.endReason ??= `exited with code ${code}`;
    const { inTransit } = this;
    this.inTransit = undefined;
    if (this.state === "serving" || inTransit) this.events.died(this.endReason, inTransit);
  }

  private sendSocket(socket: Socket, label: SocketLabel): void {
    // A thread that cannot be reached is of no use, and its end passes the socket on.
    this.channel.send(socket, JSON.stringify(label), () => this.guard.terminate());
  }

  private send(command: ThreadCommand): void {
    this.thread.postMessage(command);
  }
}
