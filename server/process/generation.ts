import { createCounters, joinCounts } from "../core/connection-counts.js";
import type { Dispatcher } from "./dispatcher.js";
import type { Listeners } from "./listeners.js";
import type { Report } from "./report.js";
import type { Connection, WorkerEvents, WorkerHandle, WorkerPlan } from "./worker-handle.js";

/** A worker that lasted less than this is replaced only after as long, so that a crash at start does not spin. */
const RESTART_PAUSE_MS = 1000;

/** As in nginx, the workers of an old generation still count. */
const totalCounts = createCounters();

export type WorkerConstructor = new (plan: WorkerPlan, events: WorkerEvents) => WorkerHandle;

export type GenerationPlan = Omit<WorkerPlan, "counts" | "identity" | "repeatsInit"> & { readonly count: number };

/** The workers of one version of the configuration. While it is the current one, it replaces any that dies. */
export class Generation {
  /** Those that are alive, whether they serve yet or not. */
  private readonly workers = new Set<WorkerHandle>();
  private readonly serving = new Set<WorkerHandle>();
  private isCurrent = false;

  constructor(
    readonly plan: GenerationPlan,
    private readonly Worker: WorkerConstructor,
    private readonly dispatcher: Dispatcher,
    private readonly listeners: Listeners,
    private readonly report: Report,
  ) {}

  /** The first goes alone: its `init_by_lua` is the one that fills the shared dictionaries. */
  async init(): Promise<void> {
    await this.spawn(0, false);
    const others = [];
    for (let id = 1; id < this.plan.count; id++) others.push(this.spawn(id, true));
    await Promise.all(others);
  }

  /** New connections are its own at once. It resolves when `init_worker_by_lua` has run in every worker. */
  async start(): Promise<void> {
    this.isCurrent = true;
    await Promise.all([...this.workers].map((worker) => this.startServing(worker)));
  }

  /** Another generation takes the new connections. */
  supersede(): void {
    this.isCurrent = false;
  }

  reopenLogs(): void {
    for (const worker of this.serving) worker.reopenLogs();
  }

  async drain(): Promise<void> {
    this.isCurrent = false;
    const end = (worker: WorkerHandle) => (this.serving.has(worker) ? worker.drain() : worker.kill());
    await Promise.all([...this.workers].map(end));
  }

  async kill(): Promise<void> {
    this.isCurrent = false;
    await Promise.all([...this.workers].map((worker) => worker.kill()));
  }

  private async spawn(id: number, repeatsInit: boolean): Promise<WorkerHandle> {
    const { count, ...plan } = this.plan;
    const startedAt = performance.now();
    const worker: WorkerHandle = new this.Worker(
      { ...plan, counts: joinCounts(totalCounts), identity: { id, count }, repeatsInit },
      {
        ready: () => this.dispatcher.dispatch(),
        died: (reason, unserved) => {
          this.remove(worker, unserved);
          this.replace(id, reason, performance.now() - startedAt < RESTART_PAUSE_MS);
        },
      },
    );
    this.workers.add(worker);
    await worker.init().catch((error: unknown) => {
      this.workers.delete(worker);
      throw error;
    });
    return worker;
  }

  private async startServing(worker: WorkerHandle): Promise<void> {
    this.serving.add(worker);
    const started = worker.start();
    this.dispatcher.use([...this.serving]);
    await started;
    const isAlone = this.plan.count === 1 && this.isCurrent && this.serving.has(worker);
    if (isAlone && worker.acceptor) await this.listeners.delegateTo(worker.acceptor);
  }

  private remove(worker: WorkerHandle, unserved: Connection | undefined): void {
    this.workers.delete(worker);
    this.serving.delete(worker);
    if (this.isCurrent) {
      this.dispatcher.use([...this.serving]);
      void this.listeners.reclaim();
    }
    if (unserved) this.dispatcher.add(unserved);
  }

  private replace(id: number, reason: string, pause: boolean): void {
    if (!this.isCurrent) return;
    this.report("alert", `worker ${id} is being replaced: ${reason}`);
    const restart = async (): Promise<void> => {
      if (!this.isCurrent) return;
      try {
        const worker = await this.spawn(id, true);
        if (this.isCurrent) await this.startServing(worker);
      } catch (error) {
        this.replace(id, (error as Error).message, true);
      }
    };
    setTimeout(restart, pause ? RESTART_PAUSE_MS : 0);
  }
}
