import { Failure } from "../request/failure.js";
import { callInPhase } from "../request/immediate-phases.js";
import type { Runtime } from "../request/runtime.js";
import { loadChunk, readLuaFile } from "../stdlib/index.js";
import { type Bytes, bytesFromBuffer, encodeUtf8, LuaError, type LuaFunction, nativeFunction } from "../vm/index.js";
import { type LuaValue, parse } from "../vm/index.js";
import { callSync } from "./call-sync.js";
import { luaFunctionBehind } from "./callbacks.js";
import { invoke } from "./invoke.js";
import { forJavaScript } from "./lua-runtime-error.js";
import type { Caller, CallOptions, Script } from "./options.js";

let isParserLoaded = false;

/** A sandbox loads no bytecode, and its limits hold for compiling too. */
function load(runtime: Runtime, source: Bytes, name: Bytes): LuaFunction {
  if (!runtime.options.sandbox) return loadChunk(runtime.vm, source, name);
  // The time that the parser takes to load is not the script's.
  isParserLoaded ||= Boolean(parse("", name));
  const compile = nativeFunction(() => loadChunk(runtime.vm, source, name, "t"));
  const outcome = callInPhase(runtime.detachedRequest(), "init", compile);
  if (outcome instanceof Failure) throw outcome.error;
  return outcome as LuaFunction;
}

export class RuntimeCaller implements Caller {
  readonly #runtime: Runtime;
  readonly #options: CallOptions;

  constructor(runtime: Runtime, options: CallOptions) {
    this.#runtime = runtime;
    this.#options = options;
  }

  run(source: string | Buffer, ...args: unknown[]): Promise<unknown[]> {
    return this.#invoke(() => this.#load(source), args);
  }

  runFile(path: string | URL, ...args: unknown[]): Promise<unknown[]> {
    return this.#invoke(() => {
      const file = encodeUtf8(
        typeof path === "string" ? path : process.getBuiltinModule("node:url").fileURLToPath(path),
      );
      return load(this.#runtime, readLuaFile(file), this.#chunkName(`@${file}`));
    }, args);
  }

  call(callee: string | Script, ...args: unknown[]): Promise<unknown[]> {
    return this.#invoke(() => this.#find(callee), args);
  }

  callSync(callee: string | Script, args: readonly unknown[]): unknown[] {
    try {
      return callSync(this.#runtime, this.#find(callee), args);
    } catch (thrown) {
      throw forJavaScript(this.#runtime, thrown);
    }
  }

  compile(source: string | Buffer): Script {
    const runtime = this.#runtime;
    try {
      const chunk = this.#load(source);
      const script: Script = (...args) => invoke(runtime, chunk, args, this.#options);
      luaFunctionBehind(runtime).set(script, chunk);
      runtime.scheduler.supervisor?.exported(chunk);
      return script;
    } catch (thrown) {
      throw forJavaScript(runtime, thrown);
    }
  }

  #load(source: string | Buffer): LuaFunction {
    if (typeof source !== "string" && !Buffer.isBuffer(source)) {
      throw new TypeError(`Lua source must be a string or a Buffer, not ${source === null ? source : typeof source}`);
    }
    const bytes = typeof source === "string" ? encodeUtf8(source) : bytesFromBuffer(source);
    return load(this.#runtime, bytes, this.#chunkName(bytes));
  }

  #chunkName(fallback: Bytes): Bytes {
    const { name } = this.#options;
    return name === undefined ? fallback : `@${encodeUtf8(name)}`;
  }

  #find(callee: string | Script): LuaValue {
    const runtime = this.#runtime;
    const isName = typeof callee === "string";
    const found = isName ? runtime.vm.globals.get(encodeUtf8(callee)) : luaFunctionBehind(runtime).get(callee);
    if (found !== undefined) return found;
    if (isName) throw new LuaError(encodeUtf8(`attempt to call global '${callee}' (a nil value)`));
    throw new TypeError("call takes a global's name, or a function of this Lua world");
  }

  #invoke(find: () => LuaValue, args: readonly unknown[]): Promise<unknown[]> {
    try {
      this.#options.signal?.throwIfAborted();
      return invoke(this.#runtime, find(), args, this.#options);
    } catch (thrown) {
      return Promise.reject(forJavaScript(this.#runtime, thrown));
    }
  }
}
