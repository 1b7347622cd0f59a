import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { flushLogQueues } from "../../runtime/stdlib/io/log/queue.js";
import { collectHeap, forgetReturnedCalls } from "../../runtime/vm/index.js";
import { DEFAULT_SHUTDOWN_TIMEOUT } from "../core/site/main-directives.js";
import type { Site } from "../core/site/site.js";
import { luaSyntaxErrors } from "../modules/index.js";
import { Dispatcher } from "./dispatcher.js";
import { Generation } from "./generation.js";
import { Listeners } from "./listeners.js";
import { ProcessSetup } from "./process-setup.js";
import { type Report, reportFor } from "./report.js";
import { localWorkerClass, preferThread, threadWorkerClass, type WorkerConstructor } from "./worker-class.js";
import type { WorkerOptions } from "./worker-handle.js";
import { zonesFor } from "./zones.js";

export const MAX_WORKERS = 1024;
/** A thread inside a blocking call, such as `os.execute`, cannot be ended, and `process.exit` would wait for it. */
const KILL_TIMEOUT_MS = 3000;
/** The least time that a log's reader has to take its next lines at a stop. */
const MIN_LOG_TIMEOUT_MS = 1000;

export interface SupervisorOptions {
  /** Reads the site as its files now stand, or throws. */
  readonly load: () => Site;
  readonly worker: WorkerOptions;
  /** These two take the place of `worker_processes` and `worker_shutdown_timeout`. */
  readonly workers?: number | "auto";
  readonly shutdownTimeout?: number;
}

/** What nginx's master process is: it owns the ports and the dictionaries, and starts, reloads and stops workers. */
export class Supervisor {
  readonly report: Report;
  private readonly dispatcher = new Dispatcher();
  readonly listeners = new Listeners(
    (connection) => this.dispatcher.add(connection),
    (error) => this.report("alert", error.message),
  );
  private current: Generation | undefined;
  /** Every generation that has workers: starting, current, or finishing its requests. */
  private readonly generations = new Map<Generation, Promise<void> | undefined>();
  private reloads: Promise<unknown> = Promise.resolve();
  private isReloadQueued = false;
  private isStopping = false;
  private isKilled = false;
  private killTimer: NodeJS.Timeout | undefined;
  private brokenHandlers = new Map<string, string>();
  private readonly setup: ProcessSetup;

  constructor(private readonly options: SupervisorOptions) {
    this.report = reportFor(() => this.current?.plan.site, options.worker);
    this.setup = new ProcessSetup(this.report);
  }

  /** Rejects if the site cannot be served. */
  start(): Promise<Site> {
    const started = this.switchToNewSite();
    this.reloads = started.catch(() => (this.isStopping = true));
    return started;
  }

  /** One reload runs at a time, and one more waits for it, however many are asked for. */
  reload(): void {
    if (this.isReloadQueued) return;
    this.isReloadQueued = true;
    this.reloads = this.reloads.then(async () => {
      this.isReloadQueued = false;
      if (this.isStopping) return;
      try {
        await this.setup.restoreLogs();
        await this.switchToNewSite();
        this.report("notice", "reloaded");
      } catch (error) {
        if (this.isStopping) return;
        this.report("emerg", `the reload failed, so the old configuration stays: ${(error as Error).message}`);
      }
    });
  }

  async reopenLogs(): Promise<void> {
    await this.setup.restoreLogs();
    for (const generation of this.generations.keys()) generation.reopenLogs();
  }

  /** Stops listening, and resolves when the requests in flight have ended or been cut off, and the logs are written. */
  async stop(): Promise<void> {
    this.isStopping = true;
    await this.listeners.close();
    this.report("notice", "stopping");
    const since = performance.now();
    const timeout = this.shutdownTimeout ?? DEFAULT_SHUTDOWN_TIMEOUT;
    const hasDeadline = this.shutdownTimeout !== undefined || !this.options.worker.actsAsNginx;
    const deadline = hasDeadline ? this.killAfter(timeout, () => this.killWorkers()) : undefined;
    await this.dispatcher.whenEmpty();
    await Promise.all([...this.generations].map(([generation, retired]) => retired ?? generation.drain()));
    clearTimeout(deadline);
    clearTimeout(this.killTimer);
    await this.flushLogs(since, timeout);
    await this.setup.removeFiles();
  }

  /** Cuts short a `stop`. */
  kill(): void {
    this.isKilled = true;
    this.killWorkers();
  }

  private killWorkers(): void {
    this.dispatcher.dropWaiting();
    for (const generation of this.generations.keys()) void generation.kill();
    this.killTimer ??= setTimeout(async () => {
      await this.flushLogs(performance.now(), MIN_LOG_TIMEOUT_MS);
      await this.setup.removeFiles();
      process.kill(process.pid, "SIGKILL");
    }, KILL_TIMEOUT_MS);
  }

  /** Not left to the process's exit, where no second signal would be heard. */
  private async flushLogs(since: number, timeout: number): Promise<void> {
    while (!flushLogQueues(since, this.isKilled ? 0 : Math.max(timeout, MIN_LOG_TIMEOUT_MS))) await sleep(1);
  }

  private get shutdownTimeout(): number | undefined {
    if (this.options.shutdownTimeout !== undefined) return this.options.shutdownTimeout;
    const configured = this.current?.plan.site.settings.worker_shutdown_timeout;
    return configured === 0 ? undefined : configured;
  }

  /** In nginx's order: `init_by_lua`, the ports, the user, `init_worker_by_lua`. A failure in the first two changes nothing. */
  private async switchToNewSite(): Promise<Site> {
    const site = this.options.load();
    const brokenHandlers = this.checkHandlers(site);
    const next = await this.generationFor(site);
    this.generations.set(next, undefined);
    let setUpProcess: () => void;
    try {
      await next.init();
      setUpProcess = this.setup.prepare(site);
      if (!this.isStopping) await this.listeners.use(site.listeners);
      if (this.isStopping) throw new Error("stopped while starting");
    } catch (error) {
      await next.kill();
      this.generations.delete(next);
      throw error;
    }
    const old = this.current;
    this.current = next;
    this.brokenHandlers = brokenHandlers;
    setUpProcess();
    old?.supersede();
    const reclaimed = this.listeners.reclaim();
    const started = next.start();
    if (old) this.generations.set(old, this.retire(old, started));
    await Promise.all([reclaimed, started]);
    return site;
  }

  /** A handler that does not compile is a 500, as in nginx. But a reload must not break one, unless to show its error. */
  private checkHandlers(site: Site): Map<string, string> {
    const broken = luaSyntaxErrors(site);
    if (this.current && !this.options.worker.dev) {
      const newlyBroken = [...broken].filter(([handler]) => !this.brokenHandlers.has(handler));
      if (newlyBroken.length > 0) throw new Error(newlyBroken.map(([, message]) => message).join("\n"));
    }
    return broken;
  }

  private async generationFor(site: Site): Promise<Generation> {
    const { workers, worker } = this.options;
    const wanted = workers ?? (site.mainSettings.master_process ? site.settings.worker_processes : 1);
    const count = wanted === "auto" ? availableParallelism() : wanted;
    if (count < 1 || count > MAX_WORKERS) throw new Error(`worker_processes must be from 1 to ${MAX_WORKERS}, or auto`);
    const Worker = await this.workerClass(count > 1 || workers !== undefined);
    const zones = zonesFor(site, this.current?.plan);
    const plan = { site, zones, count, options: worker };
    return new Generation(plan, Worker, this.dispatcher, this.listeners, this.report);
  }

  /**
   * A lone worker starts faster, and is smaller, on the main thread. Its successors are threads, so that the old one
   * serves while the new one runs `init_by_lua`, and each has a heap of its own.
   */
  private workerClass(needsThreads: boolean): Promise<WorkerConstructor> {
    if (needsThreads) return threadWorkerClass();
    return this.current ? preferThread("reloading", this.report) : localWorkerClass();
  }

  /**
   * As in nginx, the old workers begin to exit after the new ones' `init_worker_by_lua`. A reload drops no request, so it
   * has a deadline only if one was asked for.
   */
  private async retire(generation: Generation, successorStarted: Promise<void>): Promise<void> {
    await successorStarted;
    const timeout = this.shutdownTimeout;
    const deadline = timeout === undefined ? undefined : this.killAfter(timeout, () => void generation.kill());
    await generation.drain();
    clearTimeout(deadline);
    this.generations.delete(generation);
    // Without a worker the main thread allocates little, and V8 would be long in finding the old one's garbage.
    if (!this.isStopping) setImmediate(collectGarbage);
  }

  private killAfter(milliseconds: number, kill: () => void): NodeJS.Timeout {
    return setTimeout(() => {
      this.report("warn", `cutting off what is still running after ${milliseconds} ms`);
      kill();
    }, milliseconds);
  }
}

function collectGarbage(): void {
  forgetReturnedCalls();
  collectHeap();
}
