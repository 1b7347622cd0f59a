import { tick } from "../../vm/index.js";

export const MAX_CODE_POINT = 0x10ffff;

export type Range = readonly [first: number, last: number];

/** An immutable set of bytes or code points. */
export class CharSet {
  static readonly NONE = new CharSet([]);
  static readonly ALL = new CharSet([[0, MAX_CODE_POINT]]);

  private constructor(
    /** Ascending, with gaps between them. */
    readonly ranges: readonly Range[],
  ) {}

  static of(first: number, last = first): CharSet {
    return new CharSet([[first, last]]);
  }

  static fromRanges(ranges: readonly Range[]): CharSet {
    // Most of the work of compiling a pattern passes through here.
    tick(ranges.length >> 2);
    const merged: [number, number][] = [];
    for (const [first, last] of ranges.toSorted((a, b) => a[0] - b[0])) {
      const previous = merged.at(-1);
      if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
      else merged.push([first, last]);
    }
    return new CharSet(merged);
  }

  /** From the first and last character of each range: "azAZ". */
  static fromBounds(bounds: string): CharSet {
    const ranges: Range[] = [];
    for (let index = 0; index < bounds.length; index += 2) {
      ranges.push([bounds.charCodeAt(index), bounds.charCodeAt(index + 1)]);
    }
    return CharSet.fromRanges(ranges);
  }

  static union(sets: readonly CharSet[]): CharSet {
    return CharSet.fromRanges(sets.flatMap((set) => set.ranges));
  }

  get highest(): number {
    return this.ranges.at(-1)?.[1] ?? -1;
  }

  has(code: number): boolean {
    const { ranges } = this;
    for (let low = 0, high = ranges.length; low < high;) {
      const middle = (low + high) >> 1;
      if (code < ranges[middle][0]) high = middle;
      else if (code > ranges[middle][1]) low = middle + 1;
      else return true;
    }
    return false;
  }

  complement(): CharSet {
    const gaps: Range[] = [];
    let next = 0;
    for (const [first, last] of this.ranges) {
      if (first > next) gaps.push([next, first - 1]);
      next = last + 1;
    }
    if (next <= MAX_CODE_POINT) gaps.push([next, MAX_CODE_POINT]);
    return new CharSet(gaps);
  }

  /** The ranges, cut off after `limit`. */
  rangesUpTo(limit: number): Range[] {
    return this.ranges.filter(([first]) => first <= limit).map(([first, last]) => [first, Math.min(last, limit)]);
  }
}
