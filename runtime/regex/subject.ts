// What single instructions of the matcher ask of the subject. A position of -1 means "no match".

import type { Bytes } from "../vm/index.js";
import type { Instruction } from "./program.js";
import type { Anchor } from "./syntax/tree.js";
import { foldCase } from "./syntax/unicode.js";
import { codePointAt, previousCharacter, sequenceLength } from "./utf8.js";

const NEWLINE = 0x0a;
const WORD_BYTES = Uint8Array.from({ length: 256 }, (_, byte) => Number(/\w/.test(String.fromCharCode(byte))));

/** The position after one member of the instruction's set. */
export function afterMember(subject: Bytes, position: number, { table, wide, set }: Instruction): number {
  if (position >= subject.length) return -1;
  const byte = subject.charCodeAt(position);
  if (table[byte] === 1) return position + 1;
  if (!wide || byte < 0x80 || !set.has(codePointAt(subject, position))) return -1;
  return Math.min(position + sequenceLength(byte), subject.length);
}

/** The position after as many members as there are, from `min` up to `max`. */
export function afterRun(subject: Bytes, start: number, run: Instruction, min: number, max: number): number {
  let position = start;
  if (!run.wide) {
    const { table } = run;
    const limit = Math.min(subject.length, start + max);
    while (position < limit && table[subject.charCodeAt(position)] === 1) position++;
    return position - start >= min ? position : -1;
  }
  for (let count = 0; count < max; count++) {
    const next = afterMember(subject, position, run);
    if (next < 0) return count >= min ? position : -1;
    position = next;
  }
  return position;
}

export function stepBack(subject: Bytes, position: number, characters: number, utf: boolean): number {
  if (!utf) return Math.max(position - characters, -1);
  for (; characters > 0 && position >= 0; characters--) position = previousCharacter(subject, position);
  return position;
}

const isWordAt = (subject: Bytes, position: number): boolean =>
  position >= 0 && position < subject.length && WORD_BYTES[subject.charCodeAt(position)] === 1;

export function anchorHolds(anchor: Anchor, subject: Bytes, position: number, searchStart: number): boolean {
  const remaining = subject.length - position;
  switch (anchor) {
    case "start":
      return position === 0;
    case "searchStart":
      return position === searchStart;
    case "end":
      return remaining === 0;
    case "endOrFinalNewline":
      return remaining === 0 || (remaining === 1 && subject.charCodeAt(position) === NEWLINE);
    case "lineStart":
      return position === 0 || (remaining > 0 && subject.charCodeAt(position - 1) === NEWLINE);
    case "lineEnd":
      return remaining === 0 || subject.charCodeAt(position) === NEWLINE;
    default:
      return (isWordAt(subject, position - 1) !== isWordAt(subject, position)) === (anchor === "wordBoundary");
  }
}

/** The position after `text`, whatever the case of its letters. */
export function afterCaseless(subject: Bytes, position: number, text: Bytes, utf: boolean): number {
  const read = (source: Bytes, at: number): number =>
    foldCase(utf ? codePointAt(source, at) : source.charCodeAt(at), utf);
  for (let index = 0; index < text.length;) {
    if (position >= subject.length || read(text, index) !== read(subject, position)) return -1;
    index += utf ? sequenceLength(text.charCodeAt(index)) : 1;
    position += utf ? sequenceLength(subject.charCodeAt(position)) : 1;
  }
  return Math.min(position, subject.length);
}
