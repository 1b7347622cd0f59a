import { DEFAULT_LIMITS, type Limits } from "../request/limits.js";
import { javaScriptModules, type Modules } from "./modules.js";
import { amount, anything, callback, type FieldsOf, flag, oneOf, options, type Path, path } from "./schema.js";
import { record, type Schema, type Size, size, text, typed } from "./schema.js";

/** `Limits` as an application writes them. */
export interface LimitOptions extends Partial<Omit<Limits, "maxMemory" | "maxCaptureSize">> {
  /** About how much the world may hold; 0 for no limit. */
  readonly maxMemory?: Size;
  /** How much one capture may return. */
  readonly maxCaptureSize?: Size;
}

/** What every entry point takes. */
export interface WorldOptions {
  /** What `require` finds, beside the bundled modules. */
  readonly modules?: Modules;
  readonly limits?: LimitOptions;
  /** How an instance of a class behaves in Lua. The default is "live", and a sandbox has only "natural". */
  readonly objects?: "live" | "natural";
  /** `false` forbids calls into C through `ffi`. A sandbox has no `ffi` at all. */
  readonly ffi?: boolean;
}

export interface LuaOptions extends WorldOptions {
  /** For scripts that are not trusted: no way out but `modules`, and limits by default. */
  readonly sandbox?: boolean;
  /** `package.path`; `;;` stands for the default. */
  readonly path?: Path;
  /** Each shared dictionary's size. */
  readonly sharedDictionaries?: Readonly<Record<string, Size>>;
  /** Receives `print`, `io.write` and `ngx.say` in place of standard output. */
  readonly output?: (chunk: Buffer) => void;
}

export interface CallOptions {
  /** Ends the call, which rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** What errors and tracebacks call the source: `name:line`. */
  readonly name?: string;
}

/** A Lua function, as JavaScript calls it. It resolves to the list of the results. */
export type Script = (...args: unknown[]) => Promise<unknown[]>;

/** The ways to run Lua in a world. Each run or call is a request of its own, and resolves to the list of its results. */
export interface Caller {
  /** `args` are the chunk's `...`. */
  run(source: string | Buffer, ...args: unknown[]): Promise<unknown[]>;
  runFile(path: string | URL, ...args: unknown[]): Promise<unknown[]>;
  /** Calls a global function by its name, or a function that this world has given. */
  call(callee: string | Script, ...args: unknown[]): Promise<unknown[]>;
  /** Compiles once, for many calls. A syntax error is thrown. */
  compile(source: string | Buffer): Script;
}

export const SANDBOX_LIMITS = { maxCpu: 1000, maxTime: 5000, maxMemory: 64 * 1024 * 1024 };

const SIZES = ["maxMemory", "maxCaptureSize"];

const limits = options(
  Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, SIZES.includes(name) ? size : amount])),
) as Schema<Partial<Limits>>;

export const WORLD_FIELDS = {
  modules: record(anything),
  limits,
  objects: oneOf("live", "natural"),
  ffi: flag,
} satisfies FieldsOf<WorldOptions>;

type CheckedWorld = { [Key in keyof typeof WORLD_FIELDS]?: ReturnType<(typeof WORLD_FIELDS)[Key]> };

/** Checked options as `createRuntime` takes them. */
export const worldOf = ({ modules, limits, objects, ffi }: CheckedWorld) => ({
  modules: javaScriptModules(modules),
  limits,
  objects,
  ffi,
});

export const checkLuaOptions = options({
  ...WORLD_FIELDS,
  sandbox: flag,
  path,
  sharedDictionaries: record(size),
  output: callback<(chunk: Buffer) => void>(),
} satisfies FieldsOf<LuaOptions>);

export const checkCallOptions = options({
  signal: typed<AbortSignal>("an AbortSignal", (value) => value instanceof AbortSignal),
  name: text,
} satisfies FieldsOf<CallOptions>);
