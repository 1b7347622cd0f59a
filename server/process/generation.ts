import { createCounters, joinCounts } from "../core/connection-counts.js";
import type { Dispatcher } from "./dispatcher.js";
import type { Listeners } from "./listeners.js";
import type { Report } from "./report.js";
import { preferThread, type WorkerConstructor } from "./worker-class.js";
import type { WorkerHandle, WorkerPlan } from "./worker-handle.js";

/** A worker that lasted less than this is replaced only after as long, so that a crash at start does not spin. */
const RESTART_PAUSE_MS = 1000;

/** As in nginx, the workers of an old generation still count. */
const totalCounts = createCounters();

export type GenerationPlan = Omit<WorkerPlan, "counts" | "identity" | "repeatsInit"> & { readonly count: number };

/** The workers of one version of the configuration. While it is the current one, it replaces any that dies. */
export class Generation {
  /** Those that are alive, whether they have started yet or not, with their ids. */
  private readonly workers = new Map<WorkerHandle, number>();
  private readonly started = new Set<WorkerHandle>();
  /** Those that take new connections: not the privileged agent, nor one that has asked to exit. */
  private readonly serving = new Set<WorkerHandle>();
  /** Set when `init_by_lua` asks for the privileged agent, whose id is the one after the workers'. */
  private hasAgent = false;
  private Agent: WorkerConstructor | undefined;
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
    // The agent is there for work that blocks, so it gets a thread even beside a worker that has none.
    if (this.hasAgent) this.Agent = await preferThread("running the privileged agent", this.report);
    if (this.hasAgent && this.plan.site.mainSettings.user && process.getuid?.() === 0) {
      this.report("warn", 'the privileged agent has no more rights than the workers: it too runs as the "user"');
    }
    const others = [];
    for (let id = 1; id < this.plan.count + Number(this.hasAgent); id++) others.push(this.spawn(id, true));
    await Promise.all(others);
  }

  /** New connections are its own at once. It resolves when `init_worker_by_lua` has run in every worker. */
  async start(): Promise<void> {
    this.isCurrent = true;
    await Promise.all([...this.workers.keys()].map((worker) => this.startWorker(worker)));
  }

  /** Another generation takes the new connections. */
  supersede(): void {
    this.isCurrent = false;
  }

  reopenLogs(): void {
    for (const worker of this.started) worker.reopenLogs();
  }

  async drain(): Promise<void> {
    this.isCurrent = false;
    const end = (worker: WorkerHandle) => (this.started.has(worker) ? worker.drain() : worker.kill());
    await Promise.all([...this.workers.keys()].map(end));
  }

  async kill(): Promise<void> {
    this.isCurrent = false;
    await Promise.all([...this.workers.keys()].map((worker) => worker.kill()));
  }

  private async spawn(id: number, repeatsInit: boolean): Promise<WorkerHandle> {
    const { count, ...plan } = this.plan;
    const startedAt = performance.now();
    let isReplaced = false;
    const replace = (level: "alert" | "notice", reason: string): void => {
      if (!isReplaced) this.replace(id, level, reason, performance.now() - startedAt < RESTART_PAUSE_MS);
      isReplaced = true;
    };
    const { master_process: hasMaster } = plan.site.mainSettings;
    const worker: WorkerHandle = new (id === count ? this.Agent! : this.Worker)(
      { ...plan, counts: joinCounts(totalCounts), identity: { id, count }, repeatsInit },
      {
        ready: () => this.dispatcher.dispatch(),
        asks: (request) => {
          if (request === "privilegedAgent") this.hasAgent ||= hasMaster && !repeatsInit;
          // As in nginx, the call stops the server when it comes from the master, or from the only process.
          else if (!hasMaster || !this.started.has(worker)) process.kill(process.pid, "SIGQUIT");
          else if (this.isCurrent && !isReplaced) {
            replace("notice", "it has asked to exit");
            void this.letExit(worker);
          }
        },
        died: (reason, unserved) => {
          this.forget(worker);
          void this.stopServing(worker);
          if (unserved) this.dispatcher.add(unserved);
          replace("alert", reason);
        },
      },
    );
    this.workers.set(worker, id);
    await worker.init().catch((error: unknown) => {
      this.forget(worker);
      throw error;
    });
    return worker;
  }

  private async startWorker(worker: WorkerHandle): Promise<void> {
    this.started.add(worker);
    if (this.workers.get(worker) !== this.plan.count) this.serving.add(worker);
    const started = worker.start();
    this.dispatcher.use([...this.serving]);
    await started;
    const isAlone = this.plan.count === 1 && this.isCurrent && this.serving.has(worker);
    if (isAlone && worker.acceptor) await this.listeners.delegateTo(worker.acceptor);
  }

  private async stopServing(worker: WorkerHandle): Promise<void> {
    if (!this.serving.delete(worker) || !this.isCurrent) return;
    this.dispatcher.use([...this.serving]);
    await this.listeners.reclaim();
  }

  private async letExit(worker: WorkerHandle): Promise<void> {
    await this.stopServing(worker);
    const timeout = this.plan.site.settings.worker_shutdown_timeout;
    const deadline = timeout ? setTimeout(() => void worker.kill(), timeout) : undefined;
    await worker.drain();
    clearTimeout(deadline);
    this.forget(worker);
  }

  private forget(worker: WorkerHandle): void {
    this.workers.delete(worker);
    this.started.delete(worker);
  }

  private replace(id: number, level: "alert" | "notice", reason: string, pause: boolean): void {
    if (!this.isCurrent) return;
    this.report(
      level,
      `${id === this.plan.count ? "the privileged agent" : `worker ${id}`} is being replaced: ${reason}`,
    );
    const restart = async (): Promise<void> => {
      if (!this.isCurrent) return;
      try {
        const worker = await this.spawn(id, true);
        if (this.isCurrent) await this.startWorker(worker);
      } catch (error) {
        this.replace(id, "alert", (error as Error).message, true);
      }
    };
    setTimeout(restart, pause ? RESTART_PAUSE_MS : 0);
  }
}
