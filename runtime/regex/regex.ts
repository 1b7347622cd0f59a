import type { Bytes } from "../vm/index.js";
import { isAnchored } from "./beginnings.js";
import { BoundedSearch, PCRE_MATCH_LIMIT } from "./bounded-search.js";
import { encodingOf } from "./encoding.js";
import { MatchFailure, matchError } from "./error.js";
import { type Flags, parseFlags } from "./flags.js";
import { Matcher, type MatchLimits } from "./matcher.js";
import { parsePattern } from "./syntax/parser.js";
import type { Pattern } from "./syntax/tree.js";
import { isContinuation } from "./utf8.js";
import { WindowedSearch } from "./windows.js";

export { PCRE_MATCH_LIMIT };
export { RegexError } from "./error.js";

/** The whole match, then each group; undefined for one that took no part. */
export interface Match extends ReadonlyArray<Bytes | undefined> {
  readonly 0: Bytes;
  readonly index: number;
}

const OUTSIDE_LUA: MatchLimits = { matchLimit: PCRE_MATCH_LIMIT, onWork: () => {} };

/**
 * A PCRE pattern over byte strings. A search runs as a RegExp where that gives the same answer and is sure to end soon,
 * on the whole subject or a window at a time, and otherwise on the Matcher.
 */
export class Regex {
  readonly flags: Flags;
  readonly groupCount: number;
  readonly names: ReadonlyMap<Bytes, readonly number[]>;
  private readonly pattern: Pattern;
  private readonly anchored: boolean;
  private readonly native: BoundedSearch | undefined;
  /** Null until a long subject asks for it. */
  private windows: WindowedSearch | undefined | null = null;
  private matcher: Matcher | undefined = undefined;

  /** `flags` are the letters of `ngx.re`. Throws a RegexError if the pattern is wrong or unsupported. */
  constructor(source: Bytes, flags: Bytes = "") {
    this.flags = parseFlags(flags);
    const { longest, anchored } = this.flags;
    this.pattern = parsePattern(source, this.flags);
    this.groupCount = longest ? 0 : this.pattern.groupBodies.length - 1;
    this.names = longest ? new Map() : this.pattern.names;
    this.anchored = anchored || isAnchored(this.pattern.root);
    this.native = longest ? undefined : BoundedSearch.of(this.pattern, this.anchored);
  }

  /** For use outside Lua, under PCRE's default match limit. */
  captures(subject: Bytes): Match | undefined {
    return this.search(subject, 0, OUTSIDE_LUA);
  }

  /** The first match from `start` on. Throws a RegexError if the search cannot be finished. */
  search(subject: Bytes, start: number, limits: MatchLimits): Match | undefined {
    const { native } = this;
    if (this.checkSubject(subject, start, limits) && native !== undefined) {
      if (native.allows(subject.length - start, limits)) return native.run(subject, start, limits);
      if (this.windows === null) this.windows = WindowedSearch.of(this.pattern, this.anchored);
      const found = this.windows?.search(subject, start, limits) ?? start;
      if (typeof found !== "number") return found;
      start = found;
      if (native.allows(subject.length - start, limits)) return native.run(subject, start, limits);
    }
    const offsets = this.locate(subject, start, limits);
    if (offsets === undefined) return undefined;
    const match: (Bytes | undefined)[] & { index?: number } = [];
    for (let at = 0; at <= 2 * this.groupCount; at += 2) {
      match.push(offsets[at + 1] < 0 ? undefined : subject.slice(offsets[at], offsets[at + 1]));
    }
    match.index = Math.min(offsets[0], offsets[1]);
    return match as unknown as Match;
  }

  /** Like `search`, but gives each group's start and end, or -1 twice. They hold until the next search. */
  locate(subject: Bytes, start: number, limits: MatchLimits): Int32Array | undefined {
    this.checkSubject(subject, start, limits);
    const matcher = (this.matcher ??= new Matcher(this.pattern, this.anchored, this.flags.longest));
    return matcher.search(subject, start, limits) ? matcher.registers : undefined;
  }

  /** Whether each byte of the subject is a character. */
  private checkSubject(subject: Bytes, start: number, limits: MatchLimits): boolean {
    if (start > subject.length) throw matchError(MatchFailure.BadOffset);
    if (!this.pattern.utf) return true;
    const encoding = encodingOf(subject, limits);
    if (encoding !== "ascii" && this.flags.checksUtf8) {
      if (encoding === "other") throw matchError(MatchFailure.BadUtf8);
      if (isContinuation(subject.charCodeAt(start))) throw matchError(MatchFailure.BadUtf8Offset);
    }
    return encoding === "ascii";
  }
}
