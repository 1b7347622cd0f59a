import type { Bytes } from "../vm/index.js";
import { isAnchored } from "./beginnings.js";
import { BoundedSearch, PCRE_MATCH_LIMIT } from "./bounded-search.js";
import { encodingOf } from "./encoding.js";
import { MatchFailure, matchError } from "./error.js";
import { type Flags, parseFlags } from "./flags.js";
import { Landmark } from "./landmark.js";
import { Matcher, type MatchLimits } from "./matcher.js";
import { reachOf } from "./reach.js";
import { parsePattern } from "./syntax/parser.js";
import type { Pattern } from "./syntax/tree.js";
import { matchesEmpty } from "./translate.js";
import { isContinuation } from "./utf8.js";
import { WindowedSearch } from "./windows.js";

export { PCRE_MATCH_LIMIT };
export { RegexError } from "./error.js";

/** The whole match, then each group; undefined for one that took no part. */
export interface Match extends ReadonlyArray<Bytes | undefined> {
  readonly 0: Bytes;
  readonly index: number;
}

/** From this many bytes on, it pays to prepare a search. */
const LONG_SUBJECT = 200;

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
  /** Whether it matches ASCII alone, and so finds the same in the bytes of UTF-8 as in its characters. */
  private readonly isAscii: boolean;
  private readonly native: BoundedSearch | undefined;
  /** These two are null until a long subject asks for them. */
  private landmark: Landmark | undefined | null;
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
    this.isAscii =
      this.pattern.utf && !matchesEmpty(this.pattern.root) && reachOf(this.pattern.root).set.highest < 0x80;
    this.native = longest ? undefined : BoundedSearch.of(this.pattern, this.anchored);
    // `\G` holds where the search began, which must then stay as it is.
    this.landmark = this.anchored || source.includes("\\G") ? undefined : null;
  }

  /** For use outside Lua, under PCRE's default match limit. */
  captures(subject: Bytes): Match | undefined {
    return this.search(subject, 0, OUTSIDE_LUA);
  }

  /** The first match from `start` on. Throws a RegexError if the search cannot be finished. */
  search(subject: Bytes, start: number, limits: MatchLimits): Match | undefined {
    const { native } = this;
    if (this.checkSubject(subject, start, limits)) {
      if (this.landmark !== undefined && subject.length - start >= LONG_SUBJECT) {
        start = this.skipAhead(subject, start, limits);
        if (start < 0) return undefined;
      }
      if (native?.allows(subject.length - start, limits)) return native.run(subject, start, limits);
      if (native !== undefined) return this.searchByWindows(native, subject, start, limits);
    }
    return this.searchByMatcher(subject, start, limits);
  }

  /** Like `search`, but gives each group's start and end, or -1 twice. They hold until the next search. */
  locate(subject: Bytes, start: number, limits: MatchLimits): Int32Array | undefined {
    if (this.checkSubject(subject, start, limits) && this.native && subject.length - start >= LONG_SUBJECT) {
      const match = this.search(subject, start, limits);
      if (match === undefined) return undefined;
      start = match.index;
    }
    return this.runMatcher(subject, start, limits);
  }

  /**
   * The texts between all the matches, found in one go, which is much faster where matches are dense. Nothing if that
   * cannot be done: the caller must then search for each.
   */
  textsBetween(subject: Bytes, limits: MatchLimits): Bytes[] | undefined {
    const { native } = this;
    if (this.groupCount > 0 || this.anchored || matchesEmpty(this.pattern.root)) return undefined;
    if (!this.checkSubject(subject, 0, limits) || !native?.allows(subject.length, limits)) return undefined;
    return native.split(subject, limits);
  }

  private skipAhead(subject: Bytes, start: number, limits: MatchLimits): number {
    // Under a low match limit, the attempts that would be skipped may be the ones that exceed it.
    if (limits.matchLimit < PCRE_MATCH_LIMIT) return start;
    if (this.landmark === null) this.landmark = Landmark.of(this.pattern.root);
    const next = this.landmark?.skip(subject, start) ?? start;
    if (next !== start) limits.onWork(((next < 0 ? subject.length : next) - start) >> 4);
    return next;
  }

  private searchByWindows(
    native: BoundedSearch,
    subject: Bytes,
    start: number,
    limits: MatchLimits,
  ): Match | undefined {
    if (this.windows === null) this.windows = WindowedSearch.of(this.pattern, this.anchored);
    const found = this.windows?.search(subject, start, limits) ?? start;
    if (typeof found !== "number") return found;
    if (native.allows(subject.length - found, limits)) return native.run(subject, found, limits);
    return this.searchByMatcher(subject, found, limits);
  }

  private searchByMatcher(subject: Bytes, start: number, limits: MatchLimits): Match | undefined {
    const offsets = this.runMatcher(subject, start, limits);
    if (offsets === undefined) return undefined;
    const match: (Bytes | undefined)[] & { index?: number } = [];
    for (let at = 0; at <= 2 * this.groupCount; at += 2) {
      match.push(offsets[at + 1] < 0 ? undefined : subject.slice(offsets[at], offsets[at + 1]));
    }
    match.index = Math.min(offsets[0], offsets[1]);
    return match as unknown as Match;
  }

  private runMatcher(subject: Bytes, start: number, limits: MatchLimits): Int32Array | undefined {
    const matcher = (this.matcher ??= new Matcher(this.pattern, this.anchored, this.flags.longest));
    return matcher.search(subject, start, limits) ? matcher.registers : undefined;
  }

  /** Whether each byte of the subject can be taken for a character. */
  private checkSubject(subject: Bytes, start: number, limits: MatchLimits): boolean {
    if (start > subject.length) throw matchError(MatchFailure.BadOffset);
    if (!this.pattern.utf) return true;
    const encoding = encodingOf(subject, limits);
    if (encoding !== "ascii" && this.flags.checksUtf8) {
      if (encoding === "other") throw matchError(MatchFailure.BadUtf8);
      if (isContinuation(subject.charCodeAt(start))) throw matchError(MatchFailure.BadUtf8Offset);
    }
    return encoding === "ascii" || (this.isAscii && encoding === "utf8");
  }
}
