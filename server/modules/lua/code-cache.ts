import { directiveOf } from "../../../runtime/request/phase.js";
import { loadChunk, loadLuaFile } from "../../../runtime/stdlib/index.js";
import { isSystemError } from "../../../runtime/stdlib/system-error.js";
import { currentSampler, LuaError, toBytes } from "../../../runtime/vm/index.js";
import type { Bytecode, Bytes, LuaFunction, Vm } from "../../../runtime/vm/index.js";
import type { Position } from "../../config/syntax/index.js";
import type { LuaCode } from "./code.js";

/** Where each chunk that stands in a configuration begins. Its name is too short to tell two files apart. */
export const inlinePositions = new WeakMap<Bytecode, Position>();

function notePosition(chunk: Bytecode, { phase, position }: LuaCode): void {
  inlinePositions.set(chunk, position);
  currentSampler()?.labels.addChunk(chunk, { name: directiveOf(phase), ...position });
}

export class LoadFailure {
  constructor(
    readonly message: Bytes,
    readonly status: number,
    readonly chunkName?: Bytes,
  ) {}
}

/** One Lua world's handlers, each compiled once. */
export class CodeCache {
  /** By the directive, or by the path when that has variables. */
  private readonly functions = new Map<LuaCode | Bytes, LuaFunction>();

  constructor(private readonly vm: Vm) {}

  get(key: LuaCode): LuaFunction | undefined {
    return this.functions.get(key);
  }

  /** `path` is the absolute path of a handler in a file. */
  load(code: LuaCode, path: Bytes): LuaFunction | LoadFailure {
    try {
      const loaded = code.kind === "inline" ? loadChunk(this.vm, code.source, code.chunkName) : this.file(path);
      if (code.kind === "inline") notePosition(loaded.prototype!.bytecode, code);
      if (code.kind === "inline" || typeof code.path === "string") this.functions.set(code, loaded);
      return loaded;
    } catch (error) {
      if (!(error instanceof LuaError)) throw error;
      const missing = isSystemError(error.cause) && ["ENOENT", "ENOTDIR"].includes(error.cause.code);
      const status = isSystemError(error.cause) ? 503 : 500;
      const chunkName = code.kind === "inline" ? code.chunkName : `@${path}`;
      return new LoadFailure(toBytes(error.value) ?? "unknown error", missing ? 404 : status, chunkName);
    }
  }

  private file(path: Bytes): LuaFunction {
    const loaded = this.functions.get(path) ?? loadLuaFile(this.vm, path);
    this.functions.set(path, loaded);
    return loaded;
  }
}
