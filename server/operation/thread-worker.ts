import { createRequire } from "node:module";
import { Worker as Thread } from "node:worker_threads";
import { releaseLockOf } from "../../runtime/ngx/shared/zone.js";
import { SocketSender } from "./socket-channel.js";
import type { Connection, Worker, WorkerEvents, WorkerPlan } from "./worker.js";

export interface ThreadData {
  readonly plan: WorkerPlan;
  readonly channelPath: string;
}

export type Order = "begin" | "reopenLogs" | "drain";

export type Notice = { readonly kind: "prepared" | "taken" } | { readonly kind: "ending"; readonly reason: string };

/** A worker on a thread of its own, as the main thread sees it. The thread runs thread-main.ts. */
export class ThreadWorker implements Worker {
  busySince: number | undefined;
  private readonly channel = new SocketSender();
  private readonly thread: Thread;
  private readonly ended: Promise<string>;
  private readonly prepared: Promise<void>;
  /** Our copy stays open until the thread has its own, so that a death in between loses nothing. */
  private handed: Connection | undefined;
  private state: "preparing" | "serving" | "draining" = "preparing";

  constructor(
    plan: WorkerPlan,
    private readonly events: WorkerEvents,
  ) {
    const workerData: ThreadData = { plan, channelPath: this.channel.path };
    const thread = (this.thread = new Thread(createRequire(import.meta.url).resolve("#thread"), { workerData }));
    const { threadId } = thread;
    let reason: string | undefined;
    thread.on("error", (error) => (reason = error.message));
    this.prepared = new Promise((resolve) => {
      thread.on("message", (notice: Notice) => {
        if (notice.kind === "ending") reason = notice.reason;
        else if (notice.kind === "prepared") resolve();
        else this.release();
      });
    });
    this.ended = new Promise((resolve) => {
      thread.on("exit", (code) => {
        for (const zone of Object.values(plan.zones)) releaseLockOf(zone, threadId);
        this.channel.close();
        reason ??= `exited with code ${code}`;
        const { handed, state } = this;
        this.handed = undefined;
        if (state === "serving" || handed) events.died(reason, handed);
        resolve(reason);
      });
    });
  }

  async prepare(): Promise<void> {
    const failure = await Promise.race([Promise.all([this.prepared, this.channel.connected]), this.ended]);
    if (typeof failure === "string") throw new Error(failure);
    this.state = "serving";
  }

  begin(): void {
    this.order("begin");
  }

  accept(connection: Connection): void {
    this.handed = connection;
    this.busySince = performance.now();
    // A thread that cannot be reached is of no use, and its end passes the connection on.
    this.channel.send(connection.socket, connection.address, () => void this.thread.terminate());
  }

  reopenLogs(): void {
    this.order("reopenLogs");
  }

  async drain(): Promise<void> {
    this.state = "draining";
    if (!this.handed) this.order("drain");
    await this.ended;
  }

  async kill(): Promise<void> {
    this.state = "draining";
    await this.thread.terminate();
    await this.ended;
  }

  private release(): void {
    this.handed?.socket.destroy();
    this.handed = this.busySince = undefined;
    if (this.state === "draining") this.order("drain");
    else this.events.free();
  }

  private order(order: Order): void {
    this.thread.postMessage(order);
  }
}
