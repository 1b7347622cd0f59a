import { createRuntime, type RuntimeOptions } from "../../runtime/create-runtime.js";
import type { Subrequest } from "../../runtime/request/host.js";
import type { Runtime } from "../../runtime/request/runtime.js";
import type { Cancel, Clock } from "../../runtime/scheduler/clock.js";
import { RealClock } from "../../runtime/scheduler/real-clock.js";
import { createZone } from "../../runtime/shared/zone.js";
import { localZone, type TimeZone } from "../../runtime/stdlib/index.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { type ConnectionCounts, joinCounts } from "./connection-counts.js";
import { LogFiles } from "./log-files.js";
import type { Module } from "./module.js";
import { Pipeline } from "./pipeline.js";
import { environmentOf } from "./site/main-directives.js";
import type { Settings } from "./site/settings.js";
import type { Server, Site } from "./site/site.js";
import { runCapture } from "./subrequests.js";
import type { OuterRoutes } from "./transport.js";
import { VariableTable } from "./variables.js";

/** The memory behind each of a site's shared zones. */
export type Zones = Readonly<Record<string, SharedArrayBuffer>>;

export interface WorkerOptions {
  /** Overrides what the site says. Its `log` is used where the site names no log of its own. */
  readonly runtime?: RuntimeOptions;
  /** Shared with other workers. A zone that is missing here is this worker's alone. */
  readonly zones?: Zones;
  /** A failing handler's page shows the error and the source. */
  readonly dev?: boolean;
  /** In place of the usual list. */
  readonly modules?: readonly Module[];
  readonly outerRoutes?: OuterRoutes;
  /** Shared with other workers. */
  readonly counts?: ConnectionCounts;
}

/** A site at work, as in one of nginx's worker processes: its Lua world, its blocks' pipelines and its open files. */
export class Worker {
  readonly clock: Clock;
  readonly zones: Zones;
  readonly counts: ConnectionCounts;
  /** Set by a transport that sees connections before their first request. */
  countUnfinishedHeads: (() => number) | undefined = undefined;
  /** Undefined if it is the process's. */
  readonly environment: NodeJS.ProcessEnv | undefined;
  readonly logFiles = new LogFiles();
  readonly variables: VariableTable;
  readonly runtimeOptions: RuntimeOptions;
  readonly runtime: Runtime;
  /** Its own Lua world, and any that a module has made beside it. All end with the worker. */
  readonly runtimes = new Set<Runtime>();
  private readonly pipelines = new WeakMap<Settings, Pipeline>();
  private readonly closers: (() => void)[] = [];
  private isDestroyed = false;

  /** Throws a ConfigError when the site cannot work, as when a log file cannot be opened. */
  constructor(
    readonly site: Site,
    readonly modules: readonly Module[],
    readonly options: WorkerOptions = {},
  ) {
    this.clock = options.runtime?.clock ?? new RealClock();
    this.zones = zonesOf(site, options.zones);
    this.counts = options.counts ?? joinCounts();
    this.environment = options.runtime?.environment ?? environmentOf(site.settings.env);
    this.variables = new VariableTable(site, modules);
    try {
      for (const { settings } of site.blocks) this.pipelineFor(settings);
      this.runtimeOptions = this.gatherRuntimeOptions();
      this.runtime = createRuntime({ ...this.runtimeOptions, clock: this.clock });
      this.runtimes.add(this.runtime);
    } catch (error) {
      this.destroy();
      throw error;
    }
  }

  get timeZone(): TimeZone {
    return localZone(this.environment);
  }

  /** The server that a script's captures go to. */
  get firstServer(): Server {
    return this.site.servers[0] ?? { names: [""], settings: this.site.settings, locations: [] };
  }

  /** For the `runSubrequest` of a request with no client. */
  readonly capture = (subrequest: Subrequest): Cancel | void => runCapture(this, subrequest, undefined);

  pipelineFor(settings: Settings): Pipeline {
    let pipeline = this.pipelines.get(settings);
    if (!pipeline) this.pipelines.set(settings, (pipeline = new Pipeline(settings, this)));
    return pipeline;
  }

  /** Before the ports open. A failure is thrown as a ConfigError. */
  init(): void {
    for (const module of this.modules) module.init?.(this.site.settings as never, this);
  }

  initWorker(): void {
    for (const module of this.modules) module.initWorker?.(this.site.settings as never, this);
  }

  /** Registers something for `destroy` to do, such as closing idle connections. */
  onClose(closer: () => void): void {
    this.closers.push(closer);
  }

  /** Call it once no request is left. It waits for the running timers, lets the modules exit, and releases everything. */
  async close(): Promise<void> {
    if (this.isDestroyed) return;
    const timers = [...this.runtimes].map((runtime) => new Promise<void>((done) => runtime.shutDown(done)));
    await Promise.race([Promise.all(timers), new Promise<void>((done) => this.onClose(done))]);
    if (this.isDestroyed) return;
    for (const module of this.modules) module.exitWorker?.(this.site.settings as never, this);
    this.destroy();
  }

  /** Releases everything at once. */
  destroy(): void {
    this.isDestroyed = true;
    for (const runtime of this.runtimes) runtime.close();
    for (const closer of this.closers.splice(0)) closer();
    this.logFiles.close();
  }

  private gatherRuntimeOptions(): RuntimeOptions {
    const { settings } = this.site;
    let options: RuntimeOptions = { ...this.options.runtime, settings: this.pipelineFor(settings).requestSettings };
    for (const module of this.modules) options = module.runtimeOptions?.(settings as never, this, options) ?? options;
    return options;
  }
}

/** Memory for each of the site's zones: the given one, or else a new one. */
export function zonesOf(site: Site, given: Zones = {}): Zones {
  const memoryFor = (name: Bytes, size: number) => (Object.hasOwn(given, name) ? given[name] : createZone(size));
  return Object.fromEntries([...site.zones].map(([name, { size }]) => [name, memoryFor(name, size)]));
}
