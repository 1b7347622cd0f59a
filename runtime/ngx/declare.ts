import { contextName, type Phase } from "../request/phase.js";
import type { Runtime } from "../runtime.js";
import { luaError, LuaTable, type LuaValue, type Native, nativeFunction, type Results } from "../vm/index.js";

/** What the API reference and `check` know of an entry. */
export interface Declaration {
  /** `ngx.req.get_method`; for a method or a module's function, `tcpsock:receive` or `semaphore.new`. */
  readonly path: string;
  /** `method = ngx.req.get_method()` */
  readonly syntax: string;
  /** One line. */
  readonly summary: string;
  /** Where it may be used; everywhere if absent. */
  readonly phases?: readonly Phase[];
  /** Using it raises an error that says so; this is the reason, or what to use. */
  readonly unsupported?: string;
}

export interface Entry extends Declaration {
  /** Makes the value for one runtime. */
  create(runtime: Runtime): LuaValue;
}

/** A field of `ngx` that is computed, such as `ngx.status`. */
export interface Property extends Declaration {
  get(runtime: Runtime): LuaValue;
  set?(runtime: Runtime, value: LuaValue): void;
}

/** Converts an argument or raises its error, like `checkString`. */
export type Check<T> = (value: LuaValue, position: number) => T;

export const phaseError = (phase: Phase) => luaError(`API disabled in the context of ${contextName(phase)}`);

/**
 * A function of the API. The body gets the runtime, whose `request`, `thread` and `clock` are the caller's, and then
 * the arguments: converted by `args` if that is given, else as they came, so that `...rest` tells their number.
 */
export function ngxFunction<Args extends unknown[] = LuaValue[]>(
  declaration: Declaration & { readonly args?: { readonly [Index in keyof Args]: Check<Args[Index]> } },
  body: (runtime: Runtime, ...args: NoInfer<Args>) => Results,
): Entry {
  const checks = declaration.args as readonly Check<unknown>[] | undefined;
  const run = body as (runtime: Runtime, ...args: unknown[]) => Results;
  const checked = checks
    ? (runtime: Runtime, ...args: LuaValue[]) => run(runtime, ...checks.map((check, at) => check(args[at], at + 1)))
    : run;
  return { ...declaration, create: (runtime) => nativeFunction(inPhases(runtime, declaration.phases, checked)) };
}

function inPhases(
  runtime: Runtime,
  phases: readonly Phase[] | undefined,
  body: (runtime: Runtime, ...args: LuaValue[]) => Results,
): Native {
  if (phases === undefined) return body.bind(undefined, runtime);
  return (...args) => {
    const { phase } = runtime.request;
    if (!phases.includes(phase)) throw phaseError(phase);
    return body(runtime, ...args);
  };
}

/** A constant or a table of the API. */
export const ngxValue = (declaration: Declaration, create: Entry["create"]): Entry => ({ ...declaration, create });

/** Puts each entry into a table under the last part of its path: the way to build a module or a set of methods. */
export function entryTable(runtime: Runtime, entries: readonly Entry[], table = new LuaTable()): LuaTable {
  for (const entry of entries) table.set(/\w+$/.exec(entry.path)![0], entry.create(runtime));
  return table;
}
