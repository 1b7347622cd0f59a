import { type Bytecode, Prototype } from "./bytecode/prototype.js";
import { Coroutine, resume } from "./execution/coroutine.js";
import { call } from "./execution/call.js";
import { newClosure } from "./execution/entry.js";
import { FUEL, METERED_FUEL, state } from "./execution/state.js";
import { parse } from "./fengari/parse.js";
import type { Bytes } from "./values/bytes.js";
import { Box, type LuaFunction, nativeFunction } from "./values/function.js";
import { LuaTable } from "./values/table.js";
import { type LuaValue, NONE, type Results, type TypeName } from "./values/value.js";

export interface VmOptions {
  /** When Lua functions become JavaScript: once they are hot (the default), on first use, or never. */
  readonly compile?: "hot" | "always" | "never";
  /** Every instruction that can be slow spends fuel, so that no code keeps the watchdog away for long. It is slower. */
  readonly metered?: boolean;
}

/** One Lua world. It starts with no library at all. */
export class Vm {
  globals = new LuaTable();
  readonly registry = new LuaTable();
  /** The metatables that all values of a type share; tables and userdata have their own. */
  readonly typeMetatables: Partial<Record<TypeName, LuaTable>> = { string: undefined };
  readonly compile: NonNullable<VmOptions["compile"]>;
  readonly metered: boolean;
  /** The fuel between two looks of the watchdog. */
  tank: number;
  /** For a while after a compilation, less than that is given. */
  ration = FUEL;
  /** The standard library's functions print by their place here, and libraries tell LuaJIT from PUC Lua by that. */
  readonly builtIns: LuaFunction[] = [];
  /** Runs every few thousand calls and loop iterations, and stops runaway code by throwing. */
  watchdog: (() => void) | undefined = undefined;
  /** Runs whenever JavaScript enters Lua while none is running. It must not throw. */
  onEntry: (() => void) | undefined = undefined;
  /** Runs before a large string or array is built, or one is extended to that size, and refuses it by throwing. */
  onLargeAllocation: ((bytes: number, isExtension?: boolean) => void) | undefined = undefined;
  /** Gives the value of a literal such as `1LL`. Without it, evaluating one is an error. */
  cdataLiteral: ((text: Bytes) => LuaValue) | undefined = undefined;
  /** Sees every chunk that is loaded. */
  onLoad: ((chunk: Bytecode) => void) | undefined = undefined;

  constructor({ compile = "hot", metered = false }: VmOptions = {}) {
    this.metered = metered;
    this.tank = metered ? METERED_FUEL : FUEL;
    this.compile = compile;
  }

  /** Compiles Lua source, or throws a LuaError with the syntax error. `name` is `@file`, `=label` or the source. */
  load(source: Bytes, name: Bytes, env: LuaTable = this.globals): LuaFunction {
    return this.instantiate(parse(source, name), env);
  }

  /** Makes a function of compiled code, with fresh upvalues. */
  instantiate(bytecode: Bytecode, env: LuaTable = this.globals): LuaFunction {
    this.onLoad?.(bytecode);
    state.sampler?.labels.addLoaded(this, bytecode);
    const prototype = new Prototype(bytecode);
    const upvalues = prototype.upvalues.map(() => new Box(undefined));
    return newClosure(prototype, upvalues, env);
  }

  /** Calls from outside Lua, to the end, with no yields. A failure is thrown as its LuaError. */
  call(callee: LuaValue, ...args: LuaValue[]): Results {
    const coroutine = new Coroutine(
      this,
      nativeFunction(() => call(callee, ...args)),
    );
    if (resume(coroutine, NONE) === "failed") throw coroutine.error;
    return coroutine.results;
  }
}
