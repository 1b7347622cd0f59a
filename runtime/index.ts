// `fengari-resty/runtime`: Lua with the ngx API, and no server.
import { createRuntime, type RuntimeOptions } from "./create-runtime.js";
import { RuntimeCaller } from "./embedding/caller.js";
import { checkStillAllowed } from "./embedding/expose.js";
import { checkCallOptions, checkLuaOptions, SANDBOX_LIMITS, worldOf } from "./embedding/options.js";
import type { Caller, CallOptions, LuaOptions, Script } from "./embedding/options.js";
import { LogLevel } from "./request/log.js";
import type { Runtime } from "./request/runtime.js";
import { createZone } from "./shared/zone.js";
import { bufferFromBytes, type Bytes, encodeUtf8 } from "./vm/index.js";

export { luaSignal } from "./embedding/expose.js";
export { LuaRuntimeError } from "./embedding/lua-runtime-error.js";
export type { Modules } from "./embedding/modules.js";
export type { Caller, CallOptions, LimitOptions, LuaOptions, Script } from "./embedding/options.js";
export type { Size } from "./embedding/schema.js";
export type { Limits } from "./request/limits.js";

function runtimeOptions(given: LuaOptions, afterOutput: () => void): RuntimeOptions {
  const options = checkLuaOptions(given);
  const { sandbox, path, sharedDictionaries = {}, output } = options;
  const common = {
    ...worldOf(options),
    stdout:
      output &&
      ((bytes: Bytes) => {
        output(bufferFromBytes(bytes));
        afterOutput();
      }),
  };
  if (sandbox) return sandboxOptions(options, common);
  const zones = Object.entries(sharedDictionaries).map(([name, size]) => [encodeUtf8(name), createZone(size)]);
  return { ...common, path: path && encodeUtf8(path), sharedZones: Object.fromEntries(zones) };
}

function sandboxOptions(
  { path, sharedDictionaries, objects, ffi }: LuaOptions,
  common: RuntimeOptions,
): RuntimeOptions {
  if (path !== undefined) throw new TypeError("a sandbox reads no files, so it takes no path");
  if (sharedDictionaries !== undefined) throw new TypeError("a sandbox has no sharedDictionaries");
  if (ffi) throw new TypeError("a sandbox cannot have ffi, which leads to all of the process");
  if (objects === "live") throw new TypeError('a sandbox cannot have objects: "live", which lead to all of JavaScript');
  return {
    ...common,
    sandbox: true,
    metered: true,
    objects: "natural",
    limits: { ...SANDBOX_LIMITS, ...common.limits },
    stdout: common.stdout ?? (() => {}),
    log: { level: LogLevel.Stderr, write() {} },
  };
}

/** One Lua world. */
export class Lua implements Caller {
  readonly #runtime: Runtime;
  readonly #caller: RuntimeCaller;

  constructor(options: LuaOptions = {}) {
    this.#runtime = createRuntime(runtimeOptions(options, () => checkStillAllowed(this.#runtime)));
    this.#caller = new RuntimeCaller(this.#runtime, {});
  }

  run(source: string | Buffer, ...args: unknown[]): Promise<unknown[]> {
    return this.#caller.run(source, ...args);
  }

  runFile(path: string | URL, ...args: unknown[]): Promise<unknown[]> {
    return this.#caller.runFile(path, ...args);
  }

  call(callee: string | Script, ...args: unknown[]): Promise<unknown[]> {
    return this.#caller.call(callee, ...args);
  }

  /** Like `call`, for a function that does not wait: it gives the results at once. There is no request. */
  callSync(callee: string | Script, ...args: unknown[]): unknown[] {
    return this.#caller.callSync(callee, args);
  }

  compile(source: string | Buffer): Script {
    return this.#caller.compile(source);
  }

  /** The same world, for calls that a signal ends or whose source has a name. */
  with(options: CallOptions): Caller {
    return new RuntimeCaller(this.#runtime, checkCallOptions(options));
  }

  /** Ends the calls under way, drops timers and closes pooled connections. */
  close(): void {
    this.#runtime.close();
    this.#runtime.scheduler.isClosed = true;
  }
}
