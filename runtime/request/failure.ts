import { wrappedOrigins } from "../scheduler/coroutine-library.js";
import { type Bytes, type Coroutine, type LuaError, type StackLevel, toBytes, traceback } from "../vm/index.js";

/** A traceback shows no more than this many. */
export const MAX_COROUTINES = 5;
const MAX_LEVELS = 22;
const HEADING = "stack traceback:";

function describeStack(stack: readonly StackLevel[]): Bytes {
  const lines = stack.slice(0, MAX_LEVELS).map((level) => traceback([level]).slice(HEADING.length));
  return lines.join("") + (stack.length > MAX_LEVELS ? "\n\t..." : "");
}

/** An error that no Lua code caught. */
export class Failure {
  readonly error: LuaError;
  /** The stack of each coroutine that the error passed through, innermost first. */
  readonly stacks: StackLevel[][] = [];

  constructor(coroutine: Coroutine) {
    this.error = coroutine.error!;
    for (let failed: Coroutine | undefined = coroutine; failed; failed = wrappedOrigins.get(failed.error!)) {
      this.stacks.unshift(failed.failedLevels ?? []);
    }
  }

  get message(): Bytes {
    return toBytes(this.error.value) ?? "unknown reason";
  }

  /** As LuaJIT writes it. */
  get traceback(): Bytes {
    return traceback(this.stacks.flat());
  }

  /** As ngx_lua writes it for a light thread, with the stacks of the coroutines that spawned it. */
  threadTraceback(ancestors: readonly StackLevel[][]): Bytes {
    const stacks = [...this.stacks, ...ancestors].slice(0, MAX_COROUTINES);
    return HEADING + stacks.map((stack, id) => `\ncoroutine ${id}:${describeStack(stack)}`).join("");
  }
}
