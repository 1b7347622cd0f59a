import { contextName, IN_REQUEST, type Phase } from "../request/phase.js";
import type { Runtime } from "../request/runtime.js";
import { traced } from "../request/tracer.js";
import { functionTable, luaError, LuaTable, named, nativeFunction } from "../vm/index.js";
import type { Bytes, LuaError, LuaValue, Native, Results } from "../vm/index.js";

/** The position of an argument that a function calls, and the phase that it runs in if that is another. */
export interface Callback {
  readonly at: number;
  readonly phase?: Phase;
}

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
  readonly callback?: Callback;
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

/** ngx_lua words it differently for the functions that only need some HTTP request. */
export function phaseProblem(phase: Phase, allowed?: readonly Phase[]): Bytes {
  if (phase === "init") return "no request found";
  return `API disabled in the ${allowed === IN_REQUEST ? "current context" : `context of ${contextName(phase)}`}`;
}

export const phaseError = (phase: Phase, allowed?: readonly Phase[]): LuaError =>
  luaError(phaseProblem(phase, allowed));

/**
 * A function of the API. The body gets the runtime, whose `request`, `thread` and `clock` are the caller's, and then
 * the arguments: converted by `args` if that is given, else as they came, so that `...rest` tells their number.
 */
export function ngxFunction(
  declaration: Declaration & { readonly args?: undefined },
  body: (runtime: Runtime, ...args: LuaValue[]) => Results,
): Entry;
export function ngxFunction<Args extends unknown[]>(
  declaration: Declaration & { readonly args: { readonly [Index in keyof Args]: Check<Args[Index]> } },
  body: (runtime: Runtime, ...args: Args) => Results,
): Entry;
export function ngxFunction(
  declaration: Declaration & { readonly args?: readonly Check<unknown>[] },
  body: (runtime: Runtime, ...args: never[]) => Results,
): Entry {
  const run = body as Body<unknown>;
  const checked = declaration.args ? withChecks(declaration.args, run) : run;
  const { path, phases } = declaration;
  return {
    ...declaration,
    create: (runtime) => named(path, nativeFunction(traced(runtime, path, inPhases(runtime, phases, checked)))),
  };
}

type Body<Argument> = (runtime: Runtime, ...args: Argument[]) => Results;

function withChecks(checks: readonly Check<unknown>[], body: Body<unknown>): Body<LuaValue> {
  const [first, second] = checks;
  // The usual counts need no array.
  if (checks.length === 1) return (runtime, one) => body(runtime, first(one, 1));
  if (checks.length === 2) return (runtime, one, two) => body(runtime, first(one, 1), second(two, 2));
  return (runtime, ...args) => body(runtime, ...checks.map((check, at) => check(args[at], at + 1)));
}

/** Raises ngx_lua's error in any phase but the allowed ones. */
export class PhaseGuard {
  private passed: Phase | undefined = undefined;

  constructor(private readonly allowed: readonly Phase[] | undefined) {}

  check({ request: { phase } }: Runtime): void {
    if (phase === this.passed) return;
    if (this.allowed?.includes(phase) === false) throw phaseError(phase, this.allowed);
    this.passed = phase;
  }
}

function inPhases(runtime: Runtime, phases: readonly Phase[] | undefined, body: Body<LuaValue>): Native {
  if (phases === undefined) return body.bind(undefined, runtime);
  const guard = new PhaseGuard(phases);
  return (...args) => {
    guard.check(runtime);
    return body(runtime, ...args);
  };
}

/** A constant or a table of the API. */
export const ngxValue = (declaration: Declaration, create: Entry["create"]): Entry => ({ ...declaration, create });

/** A table whose every field is computed, such as `ngx.var`. */
export function ngxProxy(
  declaration: Declaration,
  get: (runtime: Runtime, key: LuaValue) => LuaValue,
  set: (runtime: Runtime, key: LuaValue, value: LuaValue) => void,
): Entry {
  return ngxValue(declaration, (runtime) => {
    const guard = new PhaseGuard(declaration.phases);
    const read: Native = (_proxy, key) => {
      guard.check(runtime);
      return get(runtime, key);
    };
    const write: Native = (_proxy, key, value) => {
      guard.check(runtime);
      return void set(runtime, key, value);
    };
    const proxy = new LuaTable();
    proxy.setMetatable(functionTable({ __index: read, __newindex: write }));
    return proxy;
  });
}

/** Puts each entry into a table under the last part of its path: the way to build a module or a set of methods. */
export function entryTable(runtime: Runtime, entries: readonly Entry[], table = new LuaTable()): LuaTable {
  for (const entry of entries) table.set(/\w+$/.exec(entry.path)![0], entry.create(runtime));
  return table;
}
