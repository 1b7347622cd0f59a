import type { Prototype } from "../bytecode/prototype.js";
import { state } from "../execution/state.js";
import type { LuaTable } from "./table.js";
import type { LuaValue, Results } from "./value.js";

/** A function written in JavaScript. It raises a Lua error by throwing a `LuaError`. */
export interface Native {
  (...args: LuaValue[]): Results;
  /** The first result of the call `f(first, ...)`, got without copying the list; nil to have the call made after all. */
  firstOfSpread?: (first: LuaValue, rest: readonly LuaValue[]) => LuaValue;
}

/** A local variable that closures share. */
export class Box {
  constructor(public value: LuaValue) {
    state.freeze?.recent.add(this);
  }
}

export class LuaFunction {
  constructor(
    /** Only the VM calls this: it may answer with a suspension. Others use `call` or `callYieldable`. */
    public run: Native,
    /** Absent for a native. */
    readonly prototype: Prototype | undefined,
    readonly upvalues: Box[],
    /** Where a Lua function finds its globals. */
    public env: LuaTable | undefined,
  ) {
    state.freeze?.recent.add(this);
  }

  get type(): "function" {
    return "function";
  }
}

/** A function whose fields can be read, as a JavaScript function's can. */
export class IndexableFunction extends LuaFunction {
  constructor(
    run: Native,
    readonly metatable: LuaTable,
  ) {
    super(sampled(run), undefined, NO_UPVALUES, undefined);
  }
}

const NO_UPVALUES: Box[] = [];

const sampled = (run: Native): Native => (state.sampler === undefined ? run : state.sampler.marked(run));

export const nativeFunction = (run: Native): LuaFunction =>
  new LuaFunction(sampled(run), undefined, NO_UPVALUES, undefined);

/** A native that keeps Lua values alive. Listing them lets a world's memory be measured. */
export class NativeClosure extends LuaFunction {
  constructor(
    readonly held: readonly unknown[],
    run: Native,
  ) {
    super(sampled(run), undefined, NO_UPVALUES, undefined);
  }
}
