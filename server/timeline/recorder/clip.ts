import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";

export const MAX_TEXT = 2000;

/** The start of a text, and how many bytes were cut off it. */
export interface Clip {
  readonly text: Bytes;
  readonly cut: number;
}

/** A slice would keep its parent alive. The engine's own `detach` may raise a Lua error. */
export const copyOf = (text: Bytes): Bytes => bufferFromBytes(text).toString("latin1");

export const clip = (text: Bytes): Clip => ({
  text: copyOf(text.slice(0, MAX_TEXT)),
  cut: Math.max(text.length - MAX_TEXT, 0),
});

/** Control characters, and those that would reverse the text around them. */
const UNPRINTABLE = /[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

export const printable = (text: Bytes): string =>
  decodeUtf8(text).replace(UNPRINTABLE, (character) => `\\u{${character.charCodeAt(0).toString(16)}}`);
