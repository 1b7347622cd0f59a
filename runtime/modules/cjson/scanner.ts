import { hexDigit } from "../../codec/uri.js";
import {
  type Bytes,
  type LuaError,
  luaError,
  type LuaKey,
  NULL,
  parseNumber,
  reserveMemory,
  substring,
} from "../../vm/index.js";
import type { Settings } from "./settings.js";

/** What `skipBlanks` gives at the end. As in C, a NUL byte ends the text too. */
export const END = 0;
export const QUOTE = 0x22;
const BACKSLASH = 0x5c;

const PUNCTUATION_NAMES: Readonly<Record<string, Bytes | undefined>> = {
  "{": "T_OBJ_BEGIN",
  "}": "T_OBJ_END",
  "[": "T_ARR_BEGIN",
  "]": "T_ARR_END",
  ":": "T_COLON",
  ",": "T_COMMA",
  "\0": "T_END",
};

/** The byte that each letter stands for after a backslash; 0 for none. */
const SIMPLE_ESCAPES = new Uint8Array(256);
for (const letter of '"\\/btnfr') SIMPLE_ESCAPES[letter.charCodeAt(0)] = JSON.parse(`"\\${letter}"`).charCodeAt(0);

/** What C's strtod reads. */
const NUMBER =
  /[-+]?(?:0x(?:[\da-f]+\.?[\da-f]*|\.[\da-f]+)(?:p[-+]?\d+)?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)/iy;

/** The beginnings of numbers that strtod reads and JSON forbids. */
const INVALID_NUMBER = /\+|-?(?:0[x\d]|inf|nan)/iy;

/** Doubles hold every whole number of this many digits, so dividing two of them rounds correctly. */
const EXACT_DIGITS = 15;

function utf8Of(code: number): Bytes {
  const tail = (shift: number): number => 0x80 | ((code >> shift) & 0x3f);
  if (code < 0x80) return String.fromCharCode(code);
  if (code < 0x800) return String.fromCharCode(0xc0 | (code >> 6), tail(0));
  if (code < 0x10000) return String.fromCharCode(0xe0 | (code >> 12), tail(6), tail(0));
  return String.fromCharCode(0xf0 | (code >> 18), tail(12), tail(6), tail(0));
}

function terminatedCopy(text: Bytes): Buffer {
  reserveMemory(text.length);
  const bytes = Buffer.allocUnsafe(text.length + 1);
  bytes[bytes.write(text, "latin1")] = END;
  return bytes;
}

/** Reads the tokens of JSON text. `expected` names what the grammar wants, for lua-cjson's error messages. */
export class Scanner {
  position = 0;
  /** A copy of the text and a NUL, made at the first escape. Strings are unescaped in place there. */
  private bytes: Buffer | undefined = undefined;

  constructor(
    readonly text: Bytes,
    private readonly settings: Settings,
  ) {}

  /** Moves to the next token and gives its first byte. */
  skipBlanks(expected: Bytes): number {
    const { text } = this;
    for (; this.position < text.length; this.position++) {
      const code = text.charCodeAt(this.position);
      if (code > 0x2f || code === QUOTE || code === 0x2c) return code;
      if (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) continue;
      if (code !== 0x2f || !this.settings.allowComments || !this.skipComment(expected)) return code;
    }
    return END;
  }

  /** The error for a token that the grammar does not allow here. */
  unexpected(expected: Bytes): LuaError {
    const start = this.position;
    const character = this.text[start] ?? "\0";
    let name = PUNCTUATION_NAMES[character];
    if (name === undefined) {
      const value = this.scalar(character.charCodeAt(0), expected);
      name = value === NULL ? "T_NULL" : `T_${(typeof value).toUpperCase()}`;
    }
    return this.error(expected, name, start);
  }

  /** Reads the string, number or word that begins with `code`. */
  scalar(code: number, expected: Bytes): LuaKey {
    if (code === QUOTE) return this.string(expected);
    if ((code >= 0x30 && code <= 0x39) || code === 0x2d) return this.number(expected);
    if (code === 0x74 && this.skipWord("true")) return true;
    if (code === 0x66 && this.skipWord("false")) return false;
    if (code === 0x6e && this.skipWord("null")) return NULL;
    if (this.settings.decodeInvalidNumbers && this.match(INVALID_NUMBER)) return this.unusualNumber(expected);
    if (String.fromCharCode(code) in PUNCTUATION_NAMES) throw this.unexpected(expected);
    throw this.error(expected, "invalid token", this.position);
  }

  string(expected: Bytes): Bytes {
    const { text } = this;
    const start = this.position + 1;
    let index = start;
    for (; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code === BACKSLASH || code === END) break;
      if (code !== QUOTE) continue;
      this.position = index + 1;
      return substring(text, start, index);
    }
    return this.escapedString(start, index, expected);
  }

  /** Skips the string that begins here, if it is exactly `content` with no escapes. */
  skipString(content: Bytes): boolean {
    const { text } = this;
    const start = this.position + 1;
    if (start + content.length >= text.length || text.charCodeAt(start + content.length) !== QUOTE) return false;
    for (let index = 0; index < content.length; index++) {
      const code = text.charCodeAt(start + index);
      if (code !== content.charCodeAt(index) || code === QUOTE || code === BACKSLASH || code === END) return false;
    }
    this.position = start + content.length + 1;
    return true;
  }

  /** The bytes from `start` up to `index` need no change. */
  private escapedString(start: number, index: number, expected: Bytes): Bytes {
    const bytes = (this.bytes ??= terminatedCopy(this.text));
    let end = index;
    for (let code = bytes[index]; code !== QUOTE; code = bytes[index]) {
      if (code === END) throw this.error(expected, "unexpected end of string", index);
      if (code !== BACKSLASH) {
        bytes[end++] = code;
        index++;
      } else if (SIMPLE_ESCAPES[bytes[index + 1]] !== 0) {
        bytes[end++] = SIMPLE_ESCAPES[bytes[index + 1]];
        index += 2;
      } else {
        this.position = index;
        const character = this.unicodeEscape(expected);
        for (let at = 0; at < character.length; at++) bytes[end++] = character.charCodeAt(at);
        index = this.position;
      }
    }
    this.position = index + 1;
    return bytes.toString("latin1", start, end);
  }

  private unicodeEscape(expected: Bytes): Bytes {
    const start = this.position;
    if (this.text[start + 1] !== "u") throw this.error(expected, "invalid escape code", start);
    let code = this.codeUnit();
    if (code >= 0xd800 && code <= 0xdfff) {
      const low = code < 0xdc00 ? this.codeUnit() : -1;
      code = low >= 0xdc00 && low <= 0xdfff ? 0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00) : -1;
    }
    if (code < 0) throw this.error(expected, "invalid unicode escape code", start);
    return utf8Of(code);
  }

  /** Reads `\uXXXX`; negative if that is not here. */
  private codeUnit(): number {
    const { text, position } = this;
    let unit = text[position] === "\\" && text[position + 1] === "u" ? 0 : -1;
    for (let index = 2; index < 6; index++) unit = (unit << 4) | hexDigit(text.charCodeAt(position + index));
    this.position += 6;
    return unit;
  }

  /** Reads plain short decimals itself, and leaves the rest to `unusualNumber`. */
  private number(expected: Bytes): number {
    const { text } = this;
    const negative = text.charCodeAt(this.position) === 0x2d;
    const start = negative ? this.position + 1 : this.position;
    let digits = 0;
    let divisor = 0;
    let index = start;
    for (; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code >= 0x30 && code <= 0x39) {
        if (digits === 0 && divisor === 0 && index > start) return this.unusualNumber(expected);
        digits = digits * 10 + (code - 0x30);
        divisor *= 10;
      } else if (code === 0x2e && divisor === 0 && index > start) divisor = 1;
      else if ((code | 0x20) === 0x65 || (code | 0x20) === 0x78) return this.unusualNumber(expected);
      else break;
    }
    if (index === start || index - start > EXACT_DIGITS) return this.unusualNumber(expected);
    this.position = index;
    const size = divisor > 1 ? digits / divisor : digits;
    return negative ? -size : size;
  }

  private unusualNumber(expected: Bytes): number {
    const match = (this.settings.decodeInvalidNumbers || !this.match(INVALID_NUMBER)) && this.match(NUMBER);
    if (!match) throw this.error(expected, "invalid number", this.position);
    this.position += match[0].length;
    return parseNumber(match[0])!;
  }

  private skipWord(word: Bytes): boolean {
    for (let index = 1; index < word.length; index++) {
      if (this.text.charCodeAt(this.position + index) !== word.charCodeAt(index)) return false;
    }
    this.position += word.length;
    return true;
  }

  /** Moves to the last byte of the comment that begins here, if one does. */
  private skipComment(expected: Bytes): boolean {
    const { text, position } = this;
    const kind = text[position + 1];
    if (kind !== "/" && kind !== "*") return false;
    const end = text.indexOf(kind === "/" ? "\n" : "*/", position + 2);
    if (end < 0 && kind === "*") throw this.error(expected, "unclosed multi-line comment", text.length);
    this.position = end < 0 ? text.length - 1 : kind === "/" ? end : end + 1;
    return true;
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.position;
    return pattern.exec(this.text);
  }

  private error(expected: Bytes, found: Bytes, position: number): LuaError {
    return luaError(`Expected ${expected} but found ${found} at character ${position + 1}`);
  }
}
