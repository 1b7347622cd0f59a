import {
  admitString,
  argumentError,
  type Bytes,
  call,
  checkString,
  firstResult,
  flatten,
  isTruthy,
  luaError,
  LuaFunction,
  LuaTable,
  type LuaValue,
  type Native,
  pieceOf,
  reserveMemory,
  tick,
  toBytes,
  typeName,
} from "../../vm/index.js";
import { optInt32 } from "../arguments.js";
import { getField } from "../fields.js";
import { cached } from "./cache.js";
import { allCaptures, capture, matchStart, search } from "./matcher.js";
import { compilePattern, type Pattern } from "./pattern.js";
import { checkSubject } from "./subject.js";

/** Literal text, and the digits that follow a `%`. */
type Template = readonly (Bytes | number)[];

const compileTemplate = cached((text): Template =>
  Array.from(text.matchAll(/%.?|[^%]+/gs), ([piece]) => {
    tick();
    if (piece[0] !== "%") return piece;
    // After a final `%`, LuaJIT copies the C string's terminator.
    return /\d/.test(piece) ? Number(piece[1]) : (piece[1] ?? "\0");
  }),
);

function expand(template: Template, pattern: Pattern, subject: Bytes, end: number): Bytes {
  let text = "";
  for (const piece of template) {
    if (typeof piece === "string") text += piece;
    else text += piece === 0 ? subject.slice(matchStart(), end) : capture(pattern, subject, piece - 1, end);
  }
  return text;
}

function lookUp(source: LuaTable | LuaFunction, pattern: Pattern, subject: Bytes, end: number): Bytes {
  const start = matchStart();
  let value: LuaValue;
  if (source instanceof LuaTable) value = getField(source, capture(pattern, subject, 0, end));
  else {
    const captures = allCaptures(pattern, subject, end);
    value = firstResult(typeof captures === "object" ? call(source, ...captures) : call(source, captures));
  }
  const text = isTruthy(value) ? toBytes(value) : subject.slice(start, end);
  if (text === undefined) throw luaError(`invalid replacement value (a ${typeName(value)})`);
  return text;
}

function checkReplacement(value: LuaValue): Bytes | Template | LuaTable | LuaFunction {
  const text = toBytes(value);
  if (text !== undefined) return text.includes("%") ? compileTemplate(text) : text;
  if (value instanceof LuaTable || value instanceof LuaFunction) return value;
  throw argumentError(3, "string/function/table expected");
}

const PIECES_PER_CHUNK = 4096;

export const gsub: Native = (subjectArgument, patternArgument, replacementArgument, limitArgument) => {
  const subject = checkSubject(subjectArgument, 1);
  const pattern = compilePattern(checkString(patternArgument, 2));
  const limit = optInt32(limitArgument, 4, subject.length + 1);
  const replacement = checkReplacement(replacementArgument);
  let finished = "";
  let recent = "";
  let copied = 0;
  let count = 0;
  for (let from = 0; count < limit;) {
    const end = search(pattern, subject, from);
    if (end < 0) break;
    const start = matchStart();
    recent += subject.slice(copied, start);
    if (typeof replacement === "string") recent += replacement;
    else if (Array.isArray(replacement)) recent += expand(replacement, pattern, subject, end);
    else recent += lookUp(replacement as LuaTable | LuaFunction, pattern, subject, end);
    copied = end;
    from = end === start ? end + 1 : end;
    if (++count % PIECES_PER_CHUNK === 0) {
      reserveMemory(finished.length + recent.length);
      // Until then each piece costs some 32 bytes.
      flatten(recent);
      finished += recent;
      recent = "";
    }
    if (pattern.anchored) break;
  }
  if (count === 0) return [subject, 0];
  const result = finished + recent + subject.slice(copied);
  return [admitString(pieceOf(subject, result)), count];
};
