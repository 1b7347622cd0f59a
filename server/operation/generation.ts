import type { Dispatcher } from "./dispatcher.js";
import type { Report } from "./report.js";
import type { Connection, Worker, WorkerEvents, WorkerPlan } from "./worker.js";

/** A worker that lasted less than this is replaced only after as long, so that a crash at start does not spin. */
const RESTART_PAUSE_MS = 1000;

export type WorkerClass = new (plan: WorkerPlan, events: WorkerEvents) => Worker;

export type GenerationPlan = Omit<WorkerPlan, "identity" | "repeatsInit"> & { readonly count: number };

/** The workers of one version of the configuration. Between `begin` and `drain` it replaces any that dies. */
export class Generation {
  /** Those that are alive, whether they serve yet or not. */
  private readonly workers = new Set<Worker>();
  private readonly serving = new Set<Worker>();
  private isCurrent = false;

  constructor(
    readonly plan: GenerationPlan,
    private readonly Worker: WorkerClass,
    private readonly dispatcher: Dispatcher,
    private readonly report: Report,
  ) {}

  /** The first goes alone: its `init_by_lua` is the one that fills the shared dictionaries. */
  async prepare(): Promise<void> {
    await this.startWorker(0, false);
    await Promise.all(Array.from({ length: this.plan.count - 1 }, (_, at) => this.startWorker(at + 1, true)));
  }

  begin(): void {
    this.isCurrent = true;
    for (const worker of [...this.workers]) this.enlist(worker);
  }

  reopenLogs(): void {
    for (const worker of this.serving) worker.reopenLogs();
  }

  async drain(): Promise<void> {
    this.isCurrent = false;
    await Promise.all([...this.workers].map((worker) => (this.serving.has(worker) ? worker.drain() : worker.kill())));
  }

  async kill(): Promise<void> {
    this.isCurrent = false;
    await Promise.all([...this.workers].map((worker) => worker.kill()));
  }

  private async startWorker(id: number, repeatsInit: boolean): Promise<Worker> {
    const { count, ...plan } = this.plan;
    const startedAt = performance.now();
    const worker: Worker = new this.Worker(
      { ...plan, identity: { id, count }, repeatsInit },
      {
        free: () => this.dispatcher.deal(),
        died: (reason, unserved) => {
          this.bury(worker, unserved);
          this.replace(id, reason, performance.now() - startedAt < RESTART_PAUSE_MS);
        },
      },
    );
    this.workers.add(worker);
    await worker.prepare().catch((error: unknown) => {
      this.workers.delete(worker);
      throw error;
    });
    return worker;
  }

  private enlist(worker: Worker): void {
    this.serving.add(worker);
    worker.begin();
    this.dispatcher.use([...this.serving]);
  }

  private bury(worker: Worker, unserved: Connection | undefined): void {
    this.workers.delete(worker);
    this.serving.delete(worker);
    if (this.isCurrent) this.dispatcher.use([...this.serving]);
    if (unserved) this.dispatcher.add(unserved);
  }

  private replace(id: number, reason: string, pause: boolean): void {
    if (!this.isCurrent) return;
    this.report("alert", `worker ${id} is being replaced: ${reason}`);
    const restart = async (): Promise<void> => {
      if (!this.isCurrent) return;
      try {
        const worker = await this.startWorker(id, true);
        if (this.isCurrent) this.enlist(worker);
      } catch (error) {
        this.replace(id, (error as Error).message, true);
      }
    };
    setTimeout(restart, pause ? RESTART_PAUSE_MS : 0);
  }
}
