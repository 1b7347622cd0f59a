// `fengari-resty/runtime`: Lua with the ngx API, and no server.
import type { Limits } from "./request/limits.js";
import { createZone } from "./shared/zone.js";
import { createRuntime } from "./create-runtime.js";
import type { Runtime } from "./request/runtime.js";
import { loadChunk, loadLuaFile } from "./stdlib/index.js";
import { bufferFromBytes, bytesFromBuffer, encodeUtf8, LuaError, type LuaValue } from "./vm/index.js";
import { invoke } from "./embedding/invoke.js";
import { LuaRuntimeError, throwingToJavaScript } from "./embedding/lua-runtime-error.js";
import { javaScriptModules, type Modules } from "./embedding/modules.js";

export { luaSignal } from "./embedding/expose.js";
export { LuaRuntimeError };
export type { Limits, Modules };

export interface LuaOptions {
  readonly modules?: Modules;
  /** `package.path`; `;;` stands for the default. */
  readonly path?: string;
  /** Each shared dictionary's size in bytes. */
  readonly sharedDictionaries?: Readonly<Record<string, number>>;
  readonly limits?: Partial<Limits>;
  /** Receives `print`, `io.write` and `ngx.say` in place of standard output. */
  readonly output?: (chunk: Buffer) => void;
}

/** One Lua world. Each run or call is a request of its own, and resolves to the list of its results. */
export class Lua {
  readonly #runtime: Runtime;

  constructor({ modules, path, sharedDictionaries = {}, limits, output }: LuaOptions = {}) {
    this.#runtime = createRuntime({
      limits,
      modules: javaScriptModules(modules),
      path: path && encodeUtf8(path),
      sharedZones: Object.fromEntries(
        Object.entries(sharedDictionaries).map(([name, size]) => [encodeUtf8(name), createZone(size)]),
      ),
      stdout: output && ((bytes) => output(bufferFromBytes(bytes))),
    });
  }

  /** `args` are the chunk's `...`. */
  run(source: string | Buffer, ...args: unknown[]): Promise<unknown[]> {
    const bytes = typeof source === "string" ? encodeUtf8(source) : bytesFromBuffer(source);
    return this.#invoke(() => loadChunk(this.#runtime.vm, bytes, bytes), args);
  }

  runFile(path: string, ...args: unknown[]): Promise<unknown[]> {
    return this.#invoke(() => loadLuaFile(this.#runtime.vm, encodeUtf8(path)), args);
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

  #invoke(find: () => LuaValue, args: readonly unknown[]): Promise<unknown[]> {
    return throwingToJavaScript(this.#runtime, () => invoke(this.#runtime, find(), args));
  }
}
