// The escapes that mean the same inside and outside a character class. Each reader starts after the backslash.

import { type CharSet, MAX_CODE_POINT } from "./char-set.js";
import { shorthandSet } from "./named-sets.js";
import type { Reader } from "./reader.js";
import { propertySet } from "./unicode.js";

const CONTROL_CHARACTERS = new Map(Object.entries({ a: 7, e: 27, f: 12, n: 10, r: 13, t: 9 }));

export const NO_CASE_ESCAPES = String.raw`PCRE does not support \L, \l, \N{name}, \U, or ` + "\\u";

/** `\d`, `\p{L}` and their like; undefined if the escape is another kind. */
export function readSetEscape(reader: Reader): CharSet | undefined {
  const letter = reader.peek();
  if (letter === "p" || letter === "P") return readProperty(reader);
  const set = shorthandSet(letter, reader);
  if (set) reader.position++;
  return set;
}

function readProperty(reader: Reader): CharSet {
  const match = reader.take(/([pP])(?:\{(\^?)([^}]*)\}|([^{]))/y);
  if (!match) throw reader.error(String.raw`malformed \P or \p sequence`, reader.text.length);
  const set = propertySet(match[3] ?? match[4], reader.utf);
  if (!set) throw reader.error(String.raw`unknown property name after \P or \p`, reader.position - 1);
  return (match[1] === "P") === (match[2] === "^") ? set : set.complement();
}

/** An escape that stands for one character. One with no meaning of its own stands for the character escaped. */
export function readCharacterEscape(reader: Reader): number {
  if (reader.atEnd) throw reader.error("\\ at end of pattern");
  const octal = reader.take(/[0-7]{1,3}/y);
  if (octal) {
    const code = parseInt(octal[0], 8);
    if (code <= 0xff || reader.utf) return code;
    throw reader.error("octal value is greater than \\377 in 8-bit non-UTF-8 mode", reader.position - 1);
  }
  if (reader.javascript && reader.lookingAt(/[xuU]/y)) {
    const hex = reader.take(/x([\da-fA-F]{2})|u([\da-fA-F]{4})/y);
    return hex ? checkCode(reader, parseInt(hex[1] ?? hex[2], 16), "\\u.... sequence", -1) : reader.character();
  }
  if (reader.lookingAt(/[LlUu]/y)) throw reader.error(NO_CASE_ESCAPES);
  if (reader.accept("x{")) return readBraced(reader, /[\da-f]*/iy, 16, String.raw`non-hex character in \x{}`);
  if (reader.accept("o{")) return readBraced(reader, /[0-7]*/y, 8, String.raw`non-octal character in \o{}`);
  if (reader.peek() === "o") throw reader.error(String.raw`missing opening brace after \o`);
  if (reader.accept("x")) return parseInt(`0${reader.take(/[\da-f]{0,2}/iy)![0]}`, 16);
  if (reader.accept("c")) return readControl(reader);
  const code = reader.character();
  return CONTROL_CHARACTERS.get(String.fromCodePoint(code)) ?? code;
}

function readBraced(reader: Reader, digitPattern: RegExp, radix: number, badDigit: string): number {
  if (reader.peek() === "}") throw reader.error(String.raw`digits missing in \x{} or \o{}`, reader.position - 2);
  const code = checkCode(reader, parseInt(reader.take(digitPattern)![0], radix), String.raw`\x{} or \o{}`, 0);
  reader.expect("}", `${badDigit} (closing brace missing?)`);
  return code;
}

function checkCode(reader: Reader, code: number, form: string, offset: number): number {
  const position = reader.position + offset;
  if (code > (reader.utf ? MAX_CODE_POINT : 0xff))
    throw reader.error(`character value in ${form} is too large`, position);
  if (code >= 0xd800 && code <= 0xdfff) {
    throw reader.error("disallowed Unicode code point (>= 0xd800 && <= 0xdfff)", position);
  }
  return code;
}

function readControl(reader: Reader): number {
  if (reader.atEnd) throw reader.error(String.raw`\c at end of pattern`);
  if (reader.peek() > "\x7f") throw reader.error(String.raw`\c must be followed by an ASCII character`);
  return reader.text[reader.position++].toUpperCase().charCodeAt(0) ^ 0x40;
}
