import type { Limits } from "../request/limits.js";
import type { Modules } from "./modules.js";

/** Bytes, or a text such as `"512k"`, `"1m"` or `"2g"`. */
export type Size = number | string;

/** `Limits` as an application writes them. */
export interface LimitOptions extends Partial<Omit<Limits, "maxMemory" | "maxCaptureSize">> {
  /** About how much the world may hold; 0 for no limit. */
  readonly maxMemory?: Size;
  /** How much one capture may return. */
  readonly maxCaptureSize?: Size;
}

export interface LuaOptions {
  readonly modules?: Modules;
  /** For scripts that are not trusted: no way out but `modules`, and limits by default. */
  readonly sandbox?: boolean;
  /** How an instance of a class behaves in Lua. The default is "live", and a sandbox has only "natural". */
  readonly objects?: "live" | "natural";
  /** `package.path`; `;;` stands for the default. */
  readonly path?: string;
  /** Each shared dictionary's size. */
  readonly sharedDictionaries?: Readonly<Record<string, Size>>;
  readonly limits?: LimitOptions;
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

const BYTES_IN: Readonly<Record<string, number>> = { "": 1, k: 1024, m: 1024 ** 2, g: 1024 ** 3 };

/** `option` names the value in the error. */
export function bytesOf(size: Size, option: string): number {
  const [, amount, unit] = /^(\d+)([kmg]?)$/.exec(String(size).toLowerCase()) ?? [];
  if (amount !== undefined) return Number(amount) * BYTES_IN[unit];
  throw new TypeError(`${option} must be a number of bytes or a size such as "1m", not ${JSON.stringify(size)}`);
}

/** Turns sizes into bytes, and leaves out what is undefined, so that its default holds. */
export function limitsOf(options: LimitOptions = {}): Partial<Limits> {
  const limits: Record<string, number> = {};
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined) limits[name] = typeof value === "string" ? bytesOf(value, `limits.${name}`) : value;
  }
  return limits;
}
