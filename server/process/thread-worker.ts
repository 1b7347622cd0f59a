import { createRequire } from "node:module";
import { Worker as Thread } from "node:worker_threads";
import { releaseLockOf } from "../../runtime/shared/zone.js";
import { SocketSender } from "./socket-channel.js";
import type { Connection, WorkerHandle, WorkerEvents, WorkerPlan } from "./worker-handle.js";

export interface ThreadData {
  readonly plan: WorkerPlan;
  readonly channelPath: string;
}

export type ThreadCommand = "start" | "reopenLogs" | "drain";

export type ThreadMessage =
  { readonly kind: "initialized" | "taken" } | { readonly kind: "ending"; readonly reason: string };

/** A worker on a thread of its own, as the main thread sees it. The thread runs thread-main.ts. */
export class ThreadWorker implements WorkerHandle {
  busySince: number | undefined;
  private readonly channel = new SocketSender();
  private readonly thread: Thread;
  private readonly ended: Promise<string>;
  private readonly initialized: Promise<void>;
  /** Our copy stays open until the thread has its own, so that a death in between loses nothing. */
  private inTransit: Connection | undefined;
  private state: "initializing" | "serving" | "draining" = "initializing";

  constructor(
    plan: WorkerPlan,
    private readonly events: WorkerEvents,
  ) {
    const workerData: ThreadData = { plan, channelPath: this.channel.path };
    const thread = new Thread(createRequire(import.meta.url).resolve("#thread"), { workerData });
    this.thread = thread;
    const { threadId } = thread;
    let reason: string | undefined;
    thread.on("error", (error) => (reason = error.message));
    this.initialized = new Promise((resolve) => {
      thread.on("message", (message: ThreadMessage) => {
        if (message.kind === "ending") reason = message.reason;
        else if (message.kind === "initialized") resolve();
        else this.onTaken();
      });
    });
    this.ended = new Promise((resolve) => {
      thread.on("exit", (code) => {
        for (const zone of Object.values(plan.zones)) releaseLockOf(zone, threadId);
        this.channel.close();
        reason ??= `exited with code ${code}`;
        const { inTransit, state } = this;
        this.inTransit = undefined;
        if (state === "serving" || inTransit) events.died(reason, inTransit);
        resolve(reason);
      });
    });
  }

  async init(): Promise<void> {
    const failure = await Promise.race([Promise.all([this.initialized, this.channel.connected]), this.ended]);
    if (typeof failure === "string") throw new Error(failure);
    this.state = "serving";
  }

  start(): void {
    this.send("start");
  }

  accept(connection: Connection): void {
    this.inTransit = connection;
    this.busySince = performance.now();
    // A thread that cannot be reached is of no use, and its end passes the connection on.
    this.channel.send(connection.socket, connection.address, () => void this.thread.terminate());
  }

  reopenLogs(): void {
    this.send("reopenLogs");
  }

  async drain(): Promise<void> {
    this.state = "draining";
    if (!this.inTransit) this.send("drain");
    await this.ended;
  }

  async kill(): Promise<void> {
    this.state = "draining";
    await this.thread.terminate();
    await this.ended;
  }

  private onTaken(): void {
    this.inTransit?.socket.destroy();
    this.inTransit = this.busySince = undefined;
    if (this.state === "draining") this.send("drain");
    else this.events.ready();
  }

  private send(command: ThreadCommand): void {
    this.thread.postMessage(command);
  }
}
