import { perRuntime } from "../../request/per-runtime.js";
import type { Runtime } from "../../request/runtime.js";
import {
  type Bytes,
  checkString,
  isTruthy,
  KeyMap,
  luaError,
  type LuaValue,
  reserveMemory,
  tick,
} from "../../vm/index.js";
import { unknownFlag } from "../../regex/flags.js";
import type { MatchLimits } from "../../regex/matcher.js";
import type { Regex } from "../../regex/regex.js";
import /* defer */ * as pcre from "../../regex/regex.js";

/** How many steps of a search cost as much of the VM's fuel as one loop iteration. */
const STEPS_PER_TICK = 16;
const COMPILED_BYTES_PER_BYTE = 400;

/** A pattern under one choice of flags. Nearly all have only one, so the others are in a chain. */
interface Compiled {
  readonly flags: Bytes;
  readonly regex: Regex;
  readonly next: Compiled | undefined;
}

/** One runtime's compiled patterns, and its limits on a search. */
export class RegexEngine implements MatchLimits {
  readonly matchLimit: number;
  private readonly capacity: number;
  private bySource = new KeyMap<Bytes, Compiled>();
  private size = 0;
  private readonly maxBytes: number;
  private bytes = 0;

  constructor({ limits }: Runtime) {
    // Under a CPU limit, a runaway search fails its request with the line at fault, like any other runaway code.
    this.matchLimit = limits.regexMatchLimit || (limits.maxCpu > 0 ? Infinity : pcre.PCRE_MATCH_LIMIT);
    this.capacity = limits.regexCacheMaxEntries;
    this.maxBytes = limits.maxMemory / 4 || Infinity;
  }

  onWork(steps: number): void {
    tick((steps / STEPS_PER_TICK) | 0);
  }

  /** Takes Lua's arguments; the pattern is the second, and the flags come at `flagsPosition`. */
  compile(patternArgument: LuaValue, flagsArgument: LuaValue, flagsPosition: number): Regex {
    const source = checkString(patternArgument, 2);
    const flags = isTruthy(flagsArgument) ? checkString(flagsArgument, flagsPosition) : "";
    let compiled = this.bySource.get(source);
    while (compiled !== undefined && compiled.flags !== flags) compiled = compiled.next;
    return compiled?.regex ?? this.add(source, flags);
  }

  private add(source: Bytes, flags: Bytes): Regex {
    const unknown = unknownFlag(flags);
    if (unknown !== undefined) throw luaError(`unknown flag "${unknown}" (flags "${flags}")`);
    tick(100 + 10 * source.length);
    const bytes = source.length * COMPILED_BYTES_PER_BYTE + flags.length;
    reserveMemory(bytes);
    const regex = new pcre.Regex(source, flags);
    if (this.capacity <= 0) return regex;
    this.bytes += bytes;
    if (++this.size > this.capacity || this.bytes > this.maxBytes) {
      this.bytes = bytes;
      this.bySource = new KeyMap();
      this.size = 1;
    }
    this.bySource.set(source, { flags, regex, next: this.bySource.get(source) });
    return regex;
  }
}

export const regexEngine = perRuntime((runtime) => new RegexEngine(runtime));

/** The message to return for a pattern or a search that failed. Anything else is thrown on. */
export function failureMessage(thrown: unknown): Bytes {
  if (thrown instanceof pcre.RegexError) return thrown.message;
  throw thrown;
}
