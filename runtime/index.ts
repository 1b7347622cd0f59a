// `fengari-resty/runtime`: Lua with the ngx API, and no server.
import type { Limits } from "./request/limits.js";
import { createZone } from "./shared/zone.js";
import { LogLevel } from "./request/log.js";
import { bytesOf, limitsOf, type LuaOptions, SANDBOX_LIMITS } from "./embedding/options.js";
import { createRuntime, type RuntimeOptions } from "./create-runtime.js";
import type { Runtime } from "./request/runtime.js";
import { loadChunk, loadLuaFile } from "./stdlib/index.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer, encodeUtf8, LuaError, type LuaValue } from "./vm/index.js";
import { invoke } from "./embedding/invoke.js";
import { LuaRuntimeError, throwingToJavaScript } from "./embedding/lua-runtime-error.js";
import { javaScriptModules, type Modules } from "./embedding/modules.js";

export { luaSignal } from "./embedding/expose.js";
export { LuaRuntimeError };
export type { CallOptions, LimitOptions, Size } from "./embedding/options.js";
export type { Limits, LuaOptions, Modules };

function runtimeOptions(options: LuaOptions): RuntimeOptions {
  const { sandbox, objects, modules, path, sharedDictionaries = {}, limits, output } = options;
  const common = {
    objects,
    limits: limitsOf(limits),
    modules: javaScriptModules(modules),
    stdout: output && ((bytes: Bytes) => output(bufferFromBytes(bytes))),
  };
  if (sandbox) return sandboxOptions(options, common);
  const zones = Object.entries(sharedDictionaries).map(([name, size]) => [
    encodeUtf8(name),
    createZone(bytesOf(size, `sharedDictionaries.${name}`)),
  ]);
  return { ...common, path: path && encodeUtf8(path), sharedZones: Object.fromEntries(zones) };
}

function sandboxOptions({ path, sharedDictionaries, objects }: LuaOptions, common: RuntimeOptions): RuntimeOptions {
  if (path !== undefined) throw new TypeError("a sandbox reads no files, so it takes no path");
  if (sharedDictionaries !== undefined) throw new TypeError("a sandbox has no sharedDictionaries");
  if (objects === "live") throw new TypeError('a sandbox cannot have objects: "live", which lead to all of JavaScript');
  return {
    ...common,
    sandbox: true,
    objects: "natural",
    limits: { ...SANDBOX_LIMITS, ...common.limits },
    stdout: common.stdout ?? (() => {}),
    log: { level: LogLevel.Stderr, write() {} },
  };
}

/** One Lua world. Each run or call is a request of its own, and resolves to the list of its results. */
export class Lua {
  readonly #runtime: Runtime;

  constructor(options: LuaOptions = {}) {
    this.#runtime = createRuntime(runtimeOptions(options));
  }

  /** `args` are the chunk's `...`. */
  run(source: string | Buffer, ...args: unknown[]): Promise<unknown[]> {
    const bytes = typeof source === "string" ? encodeUtf8(source) : bytesFromBuffer(source);
    return this.#invoke(() => loadChunk(this.#runtime.vm, bytes, bytes, this.#mode), args);
  }

  runFile(path: string, ...args: unknown[]): Promise<unknown[]> {
    return this.#invoke(() => loadLuaFile(this.#runtime.vm, encodeUtf8(path), this.#mode), args);
  }

  /** Calls a global function. One that a run returned can be called as it is. */
  call(name: string, ...args: unknown[]): Promise<unknown[]> {
    return this.#invoke(() => {
      const callee = this.#runtime.vm.globals.get(encodeUtf8(name));
      if (callee === undefined) throw new LuaError(encodeUtf8(`attempt to call global '${name}' (a nil value)`));
      return callee;
    }, args);
  }

  /** Ends the calls under way, drops timers and closes pooled connections. */
  close(): void {
    this.#runtime.close();
  }

  /** A sandbox loads no bytecode. */
  get #mode(): Bytes {
    return this.#runtime.options.sandbox ? "t" : "bt";
  }

  #invoke(find: () => LuaValue, args: readonly unknown[]): Promise<unknown[]> {
    return throwingToJavaScript(this.#runtime, () => invoke(this.#runtime, find(), args));
  }
}
