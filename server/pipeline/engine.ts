import { createZone } from "../../runtime/shared/zone.js";
import { Failure } from "../../runtime/request/failure.js";
import type { Subrequest } from "../../runtime/request/host.js";
import { callInPhase } from "../../runtime/request/immediate-phases.js";
import { type Log, LogLevel, standardErrorLog } from "../../runtime/request/log.js";
import type { Request } from "../../runtime/request/request.js";
import type { Settings as LuaSettings } from "../../runtime/request/settings.js";
import { createRuntime, type RuntimeOptions } from "../../runtime/create-runtime.js";
import type { Runtime } from "../../runtime/request/runtime.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import { RealClock } from "../../runtime/scheduler/real-clock.js";
import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { LuaCode, Server, Settings, Site } from "../config/site.js";
import { ConfigError } from "../config/syntax/index.js";
import { branchesOf } from "../config/walk.js";
import type { Surroundings } from "./client.js";
import { CodeCache, LoadFailure } from "./code.js";
import { clientLog, fileLog } from "./logs/error-log.js";
import { LogFiles } from "./logs/files.js";
import { toLuaSettings } from "./lua-settings.js";
import { Upstreams } from "./proxy/upstreams.js";
import { fromPrefix } from "./routing/files.js";
import { runCapture } from "./subrequests.js";

export interface EngineOptions {
  /** Overrides what the site says. Its `log` is used where the site has no `error_log`. */
  readonly runtime?: RuntimeOptions;
  /** A failing handler's page shows the error and the source. */
  readonly dev?: boolean;
  readonly surroundings?: Surroundings;
}

/** How often a Lua world that served one request is checked for having nothing left to do. */
const IDLE_CHECK = 1000;

/** A site at work: its Lua world, its compiled handlers, its log files and its upstream connections. */
export class Engine {
  readonly runtime: Runtime;
  readonly logFiles = new LogFiles();
  readonly upstreams: Upstreams;
  readonly surroundings: Surroundings | undefined;
  private readonly runtimeOptions: RuntimeOptions;
  private readonly settings = new Map<Settings, LuaSettings>();
  private readonly caches = new Map<Runtime, CodeCache>();
  private isDestroyed = false;
  private onDestroyed: (() => void) | undefined = undefined;

  /** Throws a ConfigError when a log file cannot be opened. */
  constructor(
    readonly site: Site,
    readonly options: EngineOptions = {},
  ) {
    const given = options.runtime ?? {};
    const clock = given.clock ?? new RealClock();
    const fallback = clientLog(given.log ?? standardErrorLog());
    const logTo = (targets: Settings["error_log"]): Log =>
      targets.length > 0 ? fileLog(targets, this.logFiles, clock, given.worker?.id ?? 0) : fallback;
    try {
      const shared = new Map<string, object>();
      for (const { settings } of branchesOf(site)) {
        if (this.settings.has(settings)) continue;
        this.settings.set(settings, toLuaSettings(settings, logTo(settings.error_log), shared));
        for (const { file } of settings.access_log) this.logFiles.open(file);
      }
      this.runtimeOptions = {
        ...optionsOf(site, given),
        log: logTo(site.errorLog),
        settings: this.luaSettings(site.settings),
      };
      this.runtime = createRuntime({ ...this.runtimeOptions, clock });
    } catch (error) {
      this.logFiles.close();
      throw error;
    }
    this.upstreams = new Upstreams(site);
    this.surroundings = options.surroundings;
  }

  /** The server that a script's captures go to. */
  get firstServer(): Server {
    return this.site.servers[0] ?? { names: [""], settings: this.site.settings, script: [], locations: [] };
  }

  /** For the `runSubrequest` of a request with no client. */
  readonly capture = (subrequest: Subrequest): Cancel | void => runCapture(this, subrequest, undefined);

  /** Runs `init_by_lua`. Its failure is thrown as a ConfigError. */
  init(): void {
    const { runtime, site } = this;
    if ([...this.settings.keys()].some((settings) => !settings.lua_code_cache) && runtime.log.level >= LogLevel.Alert) {
      runtime.log.write(LogLevel.Alert, "lua_code_cache is off; this will hurt performance", undefined);
    }
    const failure = this.runOnce(runtime, site.settings.init_by_lua);
    if (failure !== undefined) throw new ConfigError(decodeUtf8(failure));
  }

  /** Runs `init_worker_by_lua`. Its failure is only logged. */
  initWorker(): void {
    this.runOnce(this.runtime, this.site.settings.init_worker_by_lua);
  }

  luaSettings(settings: Settings): LuaSettings {
    return this.settings.get(settings) ?? this.runtime.settings;
  }

  codeCache(runtime: Runtime): CodeCache {
    let cache = this.caches.get(runtime);
    if (!cache) this.caches.set(runtime, (cache = new CodeCache(runtime.vm)));
    return cache;
  }

  /** For `lua_code_cache off`: moves a request into a Lua world of its own, which lasts as long as its timers. */
  isolate(request: Request): void {
    const runtime = createRuntime(this.runtimeOptions);
    const closeWhenIdle = (): void => {
      const { threads, timers } = runtime.census;
      if (threads + timers > 0) return void runtime.clock.afterInBackground(IDLE_CHECK, closeWhenIdle);
      this.caches.delete(runtime);
      runtime.close();
    };
    Object.assign(request, { runtime, ctx: undefined });
    request.hold({ release: closeWhenIdle });
    this.runOnce(runtime, this.site.settings.init_by_lua);
  }

  /** Call it once no request is left. It waits for the running timers, and runs `exit_worker_by_lua`. */
  async close(): Promise<void> {
    if (this.isDestroyed) return;
    const timers = Promise.all(this.runtimes.map((runtime) => new Promise<void>((done) => runtime.shutDown(done))));
    await Promise.race([timers, new Promise<void>((done) => (this.onDestroyed = done))]);
    if (!this.isDestroyed) this.runOnce(this.runtime, this.site.settings.exit_worker_by_lua);
    this.destroy();
  }

  /** Releases everything at once. */
  destroy(): void {
    this.isDestroyed = true;
    for (const runtime of this.runtimes) runtime.close();
    this.upstreams.close();
    this.logFiles.close();
    this.onDestroyed?.();
  }

  private get runtimes(): Runtime[] {
    return [...new Set([this.runtime, ...this.caches.keys()])];
  }

  /** Runs a phase that has no request. Gives what went wrong, which has been logged. */
  private runOnce(runtime: Runtime, code: LuaCode | undefined): Bytes | undefined {
    if (!code) return undefined;
    const request = runtime.detachedRequest();
    request.settings = { ...request.settings, log: undefined };
    const path = code.kind === "file" ? fromPrefix(this.site.prefix, code.path as Bytes) : "";
    const body = this.codeCache(runtime).load(code, path);
    const outcome = body instanceof LoadFailure ? body : callInPhase(request, code.phase, body);
    request.close();
    if (!(outcome instanceof Failure || outcome instanceof LoadFailure)) return undefined;
    const detail = outcome instanceof Failure ? `${outcome.message}\n${outcome.traceback}` : outcome.message;
    const message = `${code.phase}_by_lua${code.kind === "file" ? "_file" : ""} error: ${detail}`;
    request.log(LogLevel.Error, message);
    return message;
  }
}

function optionsOf({ settings, prefix, sharedDictionaries }: Site, given: RuntimeOptions): RuntimeOptions {
  const missing = Object.entries(sharedDictionaries).filter(([name]) => !given.sharedZones?.[name]);
  const zones = Object.fromEntries(missing.map(([name, size]) => [name, createZone(size)]));
  const variables = settings.env.map(([name, value]) => [name, decodeUtf8(value)]);
  const join = (first: Bytes | undefined, second: Bytes | undefined) =>
    first && second ? `${first.replace(/;+$/, "")};${second}` : (first ?? second);
  return {
    prefix,
    isServer: true,
    ...(variables.length > 0 && { environment: { ...process.env, ...Object.fromEntries(variables) } }),
    ...given,
    path: join(given.path, settings.lua_package_path),
    cpath: join(given.cpath, settings.lua_package_cpath),
    sharedZones: missing.length > 0 ? { ...given.sharedZones, ...zones } : given.sharedZones,
    limits: {
      maxPendingTimers: settings.lua_max_pending_timers,
      maxRunningTimers: settings.lua_max_running_timers,
      regexCacheMaxEntries: settings.lua_regex_cache_max_entries,
      regexMatchLimit: settings.lua_regex_match_limit,
      ...given.limits,
    },
  };
}
