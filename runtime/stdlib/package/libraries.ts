import { type Bytes, type LuaFunction, stackLevels } from "../../vm/index.js";

const sourceOf = (closure: LuaFunction | undefined): Bytes | undefined => closure?.prototype?.bytecode.source;

/** Knows the files that `require` has loaded, and so can tell a library's calls from an application's. */
export class Libraries {
  private readonly sources = new Set<Bytes | undefined>();

  add(chunk: LuaFunction): void {
    this.sources.add(sourceOf(chunk));
  }

  /** Whether a library is trying the running native out: `pcall(native)`, or `pcall(function() native() end)`. */
  isProbing(): boolean {
    const [, first, second, third] = stackLevels(undefined, 4);
    const [wrapper, protector, caller] = first?.closure ? [first, second, third] : [undefined, first, second];
    const source = sourceOf(caller?.closure);
    if (protector?.closure || !protector?.name?.name.endsWith("pcall") || !this.sources.has(source)) return false;
    return wrapper === undefined || (sourceOf(wrapper.closure) === source && !isMainChunk(wrapper.closure));
  }

  /** Whether the running native was called from a library's top level. */
  isSettingUp(): boolean {
    const caller = stackLevels(undefined, 2)[1]?.closure;
    return isMainChunk(caller) && this.sources.has(sourceOf(caller));
  }
}

const isMainChunk = (closure: LuaFunction | undefined): boolean => closure?.prototype?.bytecode.firstLine === 0;
