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
