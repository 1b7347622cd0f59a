import { type Bytes, flatten } from "../vm/index.js";
import { MatchFailure, matchError } from "./error.js";
import type { MatchLimits } from "./matcher.js";
import type { Pattern } from "./syntax/tree.js";
import { translate } from "./translate.js";
import { attemptBound } from "./work-bound.js";

export const PCRE_MATCH_LIMIT = 10_000_000;

/** The most that a search may cost, at worst, and still run where nothing can stop it: some tens of milliseconds. */
const UNINTERRUPTED_STEPS = 50_000_000;

/**
 * Work is reported in the Matcher's steps, and each stands for this many of a bound's. The watchdog then looks at
 * least once in a fifth of `UNINTERRUPTED_STEPS`, and not after every search, most of which stay far below their bound.
 */
const STEPS_PER_UNIT = 64;

/** A RegExp throws a RangeError when its stack for backtracking is full. */
const asMatchError = (thrown: unknown): unknown =>
  thrown instanceof RangeError ? matchError(MatchFailure.RecursionLimit) : thrown;

/** A pattern as a RegExp, which knows what a search may cost. */
export class BoundedSearch {
  /** The bound on the work at one starting position, by the number of bits in the subject's length. */
  private readonly bounds = new Float64Array(33);
  private longestAllowed = -1;

  /** Nothing where JavaScript would give another answer. */
  static of(pattern: Pattern, anchored: boolean): BoundedSearch | undefined {
    const source = translate(pattern);
    if (source === undefined) return undefined;
    return new BoundedSearch(new RegExp(source, anchored ? "y" : "g"), pattern, anchored);
  }

  private constructor(
    private readonly regExp: RegExp,
    private readonly pattern: Pattern,
    private readonly anchored: boolean,
  ) {}

  /** Whether a search of so many bytes is sure to end soon, and within the match limit. */
  allows(length: number, { matchLimit }: MatchLimits): boolean {
    const isUnlimited = matchLimit >= PCRE_MATCH_LIMIT;
    if (length <= this.longestAllowed && isUnlimited) return true;
    const bound = this.boundFor(length, length) + length;
    if (!(bound <= UNINTERRUPTED_STEPS)) return false;
    this.longestAllowed = Math.max(this.longestAllowed, length);
    return isUnlimited || bound <= matchLimit;
  }

  /** `allows` must have agreed. */
  run(subject: Bytes, start: number, limits: MatchLimits): RegExpExecArray | undefined {
    const { regExp } = this;
    const length = subject.length - start;
    // A RegExp takes a slow way to a string that is still in pieces.
    flatten(subject);
    regExp.lastIndex = start;
    let match: RegExpExecArray | null;
    try {
      match = regExp.exec(subject);
    } catch (thrown) {
      throw asMatchError(thrown);
    }
    const steps = this.boundFor(length, match ? match.index - start : length);
    limits.onWork(((steps / STEPS_PER_UNIT) | 0) + (match ? match[0].length : 0));
    return match ?? undefined;
  }

  /** `allows` must have agreed. */
  split(subject: Bytes, limits: MatchLimits): Bytes[] {
    limits.onWork(((this.boundFor(subject.length, subject.length) / STEPS_PER_UNIT) | 0) + subject.length);
    try {
      return subject.split(this.regExp);
    } catch (thrown) {
      throw asMatchError(thrown);
    }
  }

  /** For a search that moves its start on by at most `skipped` bytes. */
  private boundFor(length: number, skipped: number): number {
    const bits = 32 - Math.clz32(length);
    const attempt = this.bounds[bits] || this.computeBound(bits);
    return this.anchored ? attempt : (skipped + 1) * attempt;
  }

  private computeBound(bits: number): number {
    return (this.bounds[bits] = attemptBound(this.pattern.root, 2 ** bits));
  }
}
