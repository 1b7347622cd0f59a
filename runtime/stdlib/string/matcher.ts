import { type Bytes, luaError, type LuaValue, substring, tick } from "../../vm/index.js";
import { spend } from "../fuel.js";
import type { ByteSet } from "./byte-set.js";
import { Capture, Kind, MAX_CAPTURES, MAX_DEPTH, type Pattern, type Step } from "./pattern.js";

const MATCH_START = 2 * MAX_CAPTURES;

/** Where the captures of the latest match start and end. Read them before any Lua runs. */
const marks = new Int32Array(MATCH_START + 1);

function endOfRun(set: ByteSet, subject: Bytes, start: number): number {
  let position = start;
  while (position < subject.length && set[subject.charCodeAt(position)] === 1) position++;
  spend(position - start);
  return position;
}

/** Passes the bytes that a lazy repeat takes and that the rest of the pattern cannot start with. */
function nextCandidate({ set, follow }: Step, subject: Bytes, start: number): number {
  let position = start;
  for (; position < subject.length; position++) {
    const byte = subject.charCodeAt(position);
    if (follow[byte] === 1 || set[byte] === 0) break;
  }
  spend(position - start);
  return position;
}

function endOfBalanced(pair: Bytes, subject: Bytes, start: number): number {
  const open = pair.charCodeAt(0);
  const close = pair.charCodeAt(1);
  if (start >= subject.length || subject.charCodeAt(start) !== open) return -1;
  let depth = 1;
  let position = start + 1;
  for (; depth > 0 && position < subject.length; position++) {
    const byte = subject.charCodeAt(position);
    if (byte === close) depth--;
    else if (byte === open) depth++;
  }
  spend(position - start);
  return depth === 0 ? position : -1;
}

/** The end of the match of the steps from `step` on at `position`, or -1. */
function matchFrom(step: Step, subject: Bytes, position: number, optionalsTaken: number): number {
  const length = subject.length;
  tick();
  for (; ; step = step.next) {
    switch (step.kind) {
      case Kind.One:
        if (position >= length || step.set[subject.charCodeAt(position)] === 0) return -1;
        position++;
        break;
      case Kind.LongestOnly:
        position = endOfRun(step.set, subject, position);
        break;
      case Kind.Mark:
        marks[step.mark] = position;
        break;
      case Kind.Done:
        return position;
      case Kind.Longest:
        for (let rest = endOfRun(step.set, subject, position); rest > position; rest--) {
          if (rest < length && step.follow[subject.charCodeAt(rest)] === 0) continue;
          const end = matchFrom(step.next, subject, rest, optionalsTaken);
          if (end >= 0) return end;
        }
        break;
      case Kind.Shortest:
        for (; position < length; position++) {
          position = nextCandidate(step, subject, position);
          if (position === length || step.set[subject.charCodeAt(position)] === 0) break;
          const end = matchFrom(step.next, subject, position, optionalsTaken);
          if (end >= 0) return end;
        }
        break;
      case Kind.Optional:
        if (position < length && step.set[subject.charCodeAt(position)] === 1) {
          const end = matchFrom(step.next, subject, position + 1, optionalsTaken + 1);
          if (end >= 0) return end;
        }
        break;
      case Kind.AtEnd:
        return position === length ? position : -1;
      case Kind.Balanced:
        position = endOfBalanced(step.text, subject, position);
        if (position < 0) return -1;
        break;
      case Kind.Frontier:
        if (step.set[position === 0 ? 0 : subject.charCodeAt(position - 1)] === 1) return -1;
        if (step.set[position === length ? 0 : subject.charCodeAt(position)] === 0) return -1;
        break;
      case Kind.BackReference: {
        const text = subject.slice(marks[step.mark], marks[step.mark + 1]);
        spend(text.length);
        if (!subject.startsWith(text, position)) return -1;
        position += text.length;
        break;
      }
      case Kind.DepthCheck:
        if (step.mark + optionalsTaken >= MAX_DEPTH) throw luaError("pattern too complex");
        break;
      case Kind.Mistake:
        throw luaError(step.text);
    }
  }
}

/** The end of the first match that starts at or after `from`, or -1. `matchStart` then tells its start. */
export function search(pattern: Pattern, subject: Bytes, from: number): number {
  const { first, startSet, startByte } = pattern;
  const length = subject.length;
  if (pattern.anchored) return matchFrom(first, subject, (marks[MATCH_START] = from), 0);
  for (let start = from; start <= length; start++) {
    if (startByte !== undefined) {
      start = subject.indexOf(startByte, start);
      if (start < 0) break;
    } else if (startSet !== undefined) {
      while (start < length && startSet[subject.charCodeAt(start)] === 0) start++;
      if (start === length) break;
    }
    const end = matchFrom(first, subject, start, 0);
    if (end >= 0) {
      spend(end - from);
      marks[MATCH_START] = start;
      return end;
    }
  }
  spend(length - from);
  return -1;
}

export const matchStart = (): number => marks[MATCH_START];

/** A capture of the latest match, counted from 0. Without captures, the whole match is the first. */
export function capture({ captures }: Pattern, subject: Bytes, index: number, matchEnd: number): Bytes | number {
  if (index >= captures.length) {
    if (index > 0) throw luaError("invalid capture index");
    return substring(subject, marks[MATCH_START], matchEnd);
  }
  const kind = captures[index];
  if (kind === Capture.Text) return substring(subject, marks[2 * index], marks[2 * index + 1]);
  if (kind === Capture.Position) return marks[2 * index] + 1;
  throw luaError("unfinished capture");
}

/** All the captures of the latest match, as a function returns them. */
export function allCaptures(pattern: Pattern, subject: Bytes, matchEnd: number): Bytes | number | LuaValue[] {
  const count = pattern.captures.length;
  const first = capture(pattern, subject, 0, matchEnd);
  if (count <= 1) return first;
  const values = [first, capture(pattern, subject, 1, matchEnd)];
  for (let index = 2; index < count; index++) values.push(capture(pattern, subject, index, matchEnd));
  return values;
}
