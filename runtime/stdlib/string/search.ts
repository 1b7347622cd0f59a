import {
  type Bytes,
  checkString,
  isTruthy,
  LARGE_STRING,
  type LuaValue,
  type Native,
  NativeClosure,
  NONE,
} from "../../vm/index.js";
import { checkInt32 } from "../arguments.js";
import { spend } from "../fuel.js";
import { allCaptures, capture, matchStart, search } from "./matcher.js";
import { compilePattern, isPlain } from "./pattern.js";
import { checkSubject } from "./subject.js";

/** The offset at which a search begins; past the end, there is none. */
function startOffset(subject: Bytes, argument: LuaValue): number {
  if (argument === undefined) return 0;
  const position = checkInt32(argument, 3);
  return Math.max(0, position < 0 ? subject.length + position : position - 1);
}

/** Such a text is not cached, and not worth compiling. */
const isLongAndPlain = (source: Bytes): boolean => source.length > LARGE_STRING && isPlain(source);

/** V8 finds a text up to this long in linear time. For a longer one it may take quadratic time, in one go. */
const LONGEST_SOUGHT = 250;

function indexOf(subject: Bytes, text: Bytes, from: number): number {
  if (text.length <= LONGEST_SOUGHT) return subject.indexOf(text, from);
  const head = text.slice(0, LONGEST_SOUGHT);
  for (let start = subject.indexOf(head, from); start >= 0; start = subject.indexOf(head, start + 1)) {
    if (start + text.length > subject.length) break;
    spend(text.length);
    if (subject.slice(start, start + text.length) === text) return start;
  }
  return -1;
}

export const find: Native = (subjectArgument, patternArgument, init, plain) => {
  const subject = checkSubject(subjectArgument, 1);
  const source = checkString(patternArgument, 2);
  const from = startOffset(subject, init);
  if (from > subject.length) return undefined;
  const pattern = isTruthy(plain) || isLongAndPlain(source) ? undefined : compilePattern(source);
  if (pattern === undefined || pattern.isPlain) {
    const start = indexOf(subject, source, from);
    spend((start < 0 ? subject.length : start) - from);
    return start < 0 ? undefined : [start + 1, start + source.length];
  }
  const end = search(pattern, subject, from);
  if (end < 0) return undefined;
  const results: LuaValue[] = [matchStart() + 1, end];
  for (let index = 0; index < pattern.captures.length; index++) results.push(capture(pattern, subject, index, end));
  return results;
};

export const match: Native = (subjectArgument, patternArgument, init) => {
  const subject = checkSubject(subjectArgument, 1);
  const pattern = compilePattern(checkString(patternArgument, 2));
  const from = startOffset(subject, init);
  const end = from > subject.length ? -1 : search(pattern, subject, from);
  return end < 0 ? undefined : allCaptures(pattern, subject, end);
};

export const gmatch: Native = (subjectArgument, patternArgument) => {
  const subject = checkSubject(subjectArgument, 1);
  const source = checkString(patternArgument, 2);
  // Here a leading caret is an ordinary character.
  const pattern = compilePattern(source[0] === "^" ? `%${source}` : source);
  let from = 0;
  return new NativeClosure([subject, source], () => {
    const end = search(pattern, subject, from);
    if (end < 0) return NONE;
    from = end === matchStart() ? end + 1 : end;
    return allCaptures(pattern, subject, end);
  });
};
