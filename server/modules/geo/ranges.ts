// Values by range of IPv4 addresses. The ranges are kept in order and apart.

import type { Bytes } from "../../../runtime/vm/index.js";

/** From `start` up to, and without, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Range extends Span {
  readonly value: Bytes;
}

/** nginx files a range under each /16 that it touches, and compares ranges only within one. */
const isSeam = (address: number): boolean => address % 0x10000 === 0;

/** The index of the first range that ends after the address. */
function firstAfter(ranges: readonly Range[], address: number): number {
  let [low, high] = [0, ranges.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ranges[middle].end > address) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Where the ranges that share an address with the span begin, and those ranges. */
function touching(ranges: readonly Range[], { start, end }: Span): [index: number, ranges: Range[]] {
  const first = firstAfter(ranges, start);
  let last = first;
  while (last < ranges.length && ranges[last].start < end) last++;
  return [first, ranges.slice(first, last)];
}

/** Puts `middle` where the span is. The ranges around it keep what lies outside. */
function replaceSpan(ranges: Range[], span: Span, ...middle: Range[]): void {
  const [index, old] = touching(ranges, span);
  const before = old.filter(({ start }) => start < span.start).map((range) => ({ ...range, end: span.start }));
  const after = old.filter(({ end }) => end > span.end).map((range) => ({ ...range, start: span.end }));
  ranges.splice(index, old.length, ...before, ...middle, ...after);
}

/** A range may lie within an earlier one. If it crosses the edge of one instead, that one is given and nothing is added. */
export function addRange(ranges: Range[], range: Range): Range | undefined {
  const isCrossed = (edge: number) => edge > range.start && edge < range.end && !isSeam(edge);
  const crossed = touching(ranges, range)[1].find(({ start, end }) => isCrossed(start) || isCrossed(end));
  if (!crossed) replaceSpan(ranges, range, range);
  return crossed;
}

/** Only a range that has just these edges goes. */
export function deleteRange(ranges: Range[], span: Span): void {
  const fits = (edge: number, wanted: number, isBeyond: boolean) => edge === wanted || isSeam(isBeyond ? wanted : edge);
  for (const { start, end } of touching(ranges, span)[1]) {
    if (!fits(start, span.start, start < span.start) || !fits(end, span.end, end > span.end)) continue;
    replaceSpan(ranges, { start: Math.max(start, span.start), end: Math.min(end, span.end) });
  }
}

export function findRange(ranges: readonly Range[], address: number): Bytes | undefined {
  const range = ranges.at(firstAfter(ranges, address));
  return range && range.start <= address ? range.value : undefined;
}
