import { importModules } from "../../runtime/embedding/module-files.js";
import { rebindZones } from "../../runtime/ngx/shared/index.js";
import type { ProcessControl } from "../../runtime/request/runtime.js";
import { copyZone } from "../../runtime/shared/zone.js";
import { LuaError } from "../../runtime/vm/index.js";
import { formatAddress } from "../config/address.js";
import type { Zones } from "../core/worker.js";
import { dictionaryZones, lua } from "../modules/index.js";
import { type Application, createApplication } from "../transport/fastify/application.js";
import { loggerOptions } from "./logger.js";
import { reportFor } from "./report.js";
import type { Connection, WorkerEvents, WorkerHandle, WorkerPlan } from "./worker-handle.js";

/** A worker on the current thread. */
export class LocalWorker implements WorkerHandle {
  readonly busySince = undefined;
  private application: Application | undefined;
  private readonly addresses: readonly string[];
  private markEnded!: () => void;
  private readonly ended = new Promise<void>((resolve) => (this.markEnded = resolve));
  private hasStarted = false;
  private hasEnded = false;

  constructor(
    private readonly plan: WorkerPlan,
    private readonly events: WorkerEvents,
  ) {
    this.addresses = plan.site.listeners.map(({ address }) => formatAddress(address));
  }

  async init(): Promise<void> {
    const { site, zones, identity, options, repeatsInit } = this.plan;
    const conf = lua.confOf(site.settings);
    const dictionaries = dictionaryZones(conf, zones);
    // nginx runs `init_by_lua` once and forks. Each worker here must run it, but only the first may write for real.
    const usesCopies = repeatsInit && conf.init_by_lua !== undefined;
    const application = await createApplication(site, {
      zones,
      counts: this.plan.counts,
      dev: options.dev,
      modules: options.dev ? (await import("../timeline/index.js")).RECORDED_MODULES : undefined,
      logger: loggerOptions(options.logLevel),
      runtime: {
        ...(await importModules(options.moduleFiles)),
        sharedZones: usesCopies ? copyOf(dictionaries) : dictionaries,
        worker: identity,
        process: { type: processTypeOf(this.plan), ask: (request) => this.events.asks(request) },
        limits: options.maxCpu === undefined ? {} : { maxCpu: options.maxCpu },
        ffi: options.ffi,
        exit: (status) => this.exit(status),
      },
    });
    if (usesCopies) rebindZones(application.worker.runtime, dictionaries);
    this.application = application;
    if (this.hasEnded) this.end();
  }

  async start(): Promise<void> {
    this.hasStarted = true;
    this.application!.worker.initWorker();
  }

  accept({ address, socket }: Connection): void {
    const listener = this.addresses.indexOf(address);
    if (listener < 0) socket.destroy();
    else this.application!.accept(listener, socket);
  }

  reopenLogs(): void {
    try {
      this.application?.worker.logFiles.reopen();
    } catch (error) {
      reportFor(() => this.plan.site, this.plan.options)(
        "alert",
        `the old log stays open: ${(error as Error).message}`,
      );
    }
  }

  async drain(): Promise<void> {
    const { application } = this;
    if (!application) return;
    await Promise.race([application.close(), this.ended]);
    this.end();
  }

  async kill(): Promise<void> {
    if (this.hasStarted) await this.application?.cutOff();
    this.end();
  }

  private end(): void {
    this.application?.destroy();
    this.application = undefined;
    this.hasEnded = true;
    this.markEnded();
  }

  /** `os.exit` ends the worker and not the server, as in nginx. The Lua that called it unwinds first. */
  private exit(status: number): never {
    const reason = `os.exit(${status}) was called`;
    if (this.application) {
      process.nextTick(() => {
        if (this.hasEnded) return;
        this.end();
        this.events.died(reason);
      });
    }
    throw Object.assign(new LuaError(reason), { uncatchable: true });
  }
}

function processTypeOf({ site, identity }: WorkerPlan): ProcessControl["type"] {
  if (!site.mainSettings.master_process) return "single";
  return identity.id === identity.count ? "privileged agent" : "worker";
}

const copyOf = (zones: Zones): Zones =>
  Object.fromEntries(Object.entries(zones).map(([name, zone]) => [name, copyZone(zone)]));
