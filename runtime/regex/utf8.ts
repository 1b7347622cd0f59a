// Steps through UTF-8 in a byte string. All but `invalidUtf8At` expect valid text.

import type { Bytes } from "../vm/index.js";

export const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;

export const sequenceLength = (lead: number): number => (lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);

export function codePointAt(text: Bytes, position: number): number {
  const lead = text.charCodeAt(position);
  const length = sequenceLength(lead);
  if (length === 1) return lead;
  let code = lead & (0x7f >> length);
  for (let index = 1; index < length; index++) code = (code << 6) | (text.charCodeAt(position + index) & 0x3f);
  return code;
}

/** Where the character before `position` begins; -1 at the start of the text. */
export function previousCharacter(text: Bytes, position: number): number {
  do position--;
  while (position > 0 && isContinuation(text.charCodeAt(position)));
  return position;
}

const LOWEST_OF_LENGTH = [0, 0x80, 0x80, 0x800, 0x10000];

/** The position of the first sequence that is not UTF-8, or -1. */
export function invalidUtf8At(text: Bytes): number {
  for (let position = 0; position < text.length; position++) {
    const lead = text.charCodeAt(position);
    if (lead < 0x80) continue;
    const length = sequenceLength(lead);
    if (length === 1 || lead > 0xf4) return position;
    for (let index = 1; index < length; index++)
      if (!isContinuation(text.charCodeAt(position + index))) return position;
    const code = codePointAt(text, position);
    if (code < LOWEST_OF_LENGTH[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) return position;
    position += length - 1;
  }
  return -1;
}
