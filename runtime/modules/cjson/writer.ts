import { type Bytes, reserveMemory } from "../../vm/index.js";

const USUAL_CAPACITY = 64 * 1024;
/** From this length on, one native copy beats copying byte by byte. */
const LONG_STRING = 96;
const LONGEST_ESCAPE = 6;
const QUOTE = 0x22;
const SLASH = 0x2f;
const BACKSLASH = 0x5c;

const NEEDS_ESCAPE = /[\0-\x1f"/\\\x7f]/;

const ESCAPES: Bytes[] = Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (!NEEDS_ESCAPE.test(character)) return "";
  return byte === SLASH ? "\\/" : byte === 0x7f ? "\\u007f" : JSON.stringify(character).slice(1, -1);
});

/** What follows the backslash in each byte's escape; 0 for a byte that needs none. */
const ESCAPE_LETTERS = Uint8Array.from(ESCAPES, (escape) => escape.charCodeAt(1));
const UNICODE_LETTER = 0x75;

/** Collects JSON text as bytes, which gives one flat string where concatenation would give a tree of small ones. */
class JsonWriter {
  length = 0;
  private buffer = Buffer.allocUnsafeSlow(USUAL_CAPACITY);

  byte(code: number): void {
    this.reserve(1)[this.length++] = code;
  }

  raw(text: Bytes): void {
    const buffer = this.reserve(text.length);
    let length = this.length;
    for (let index = 0; index < text.length; index++) buffer[length++] = text.charCodeAt(index);
    this.length = length;
  }

  /** `value` is a whole number from 0 to 2^31 - 1. */
  natural(value: number): void {
    const buffer = this.reserve(10);
    let end = this.length + 1;
    for (let rest = value; rest >= 10; rest = (rest / 10) | 0) end++;
    this.length = end;
    do buffer[--end] = 0x30 + (value % 10);
    while ((value = (value / 10) | 0) > 0);
  }

  quoted(text: Bytes, escapeSlash: boolean): void {
    const size = text.length;
    let buffer = this.reserve(size + 2);
    let length = this.length;
    buffer[length++] = QUOTE;
    if (size >= LONG_STRING && !NEEDS_ESCAPE.test(text)) length += buffer.write(text, length, "latin1");
    else {
      for (let index = 0; index < size; index++) {
        const code = text.charCodeAt(index);
        const letter = ESCAPE_LETTERS[code];
        if (letter === 0 || (code === SLASH && !escapeSlash)) {
          buffer[length++] = code;
          continue;
        }
        this.length = length;
        buffer = this.reserve(size - index + LONGEST_ESCAPE);
        if (letter === UNICODE_LETTER) {
          this.raw(ESCAPES[code]);
          length = this.length;
        } else {
          buffer[length++] = BACKSLASH;
          buffer[length++] = letter;
        }
      }
    }
    buffer[length++] = QUOTE;
    this.length = length;
  }

  textFrom(start: number): Bytes {
    return this.buffer.toString("latin1", start, this.length);
  }

  /** Drops the text from `start` on, and with the last of it the memory that a large document took. */
  discardFrom(start: number): void {
    this.length = start;
    if (start === 0 && this.buffer.length > 16 * USUAL_CAPACITY) this.buffer = Buffer.allocUnsafeSlow(USUAL_CAPACITY);
  }

  private reserve(bytes: number): Buffer {
    return this.length + bytes <= this.buffer.length ? this.buffer : this.grow(bytes);
  }

  private grow(bytes: number): Buffer {
    const capacity = Math.max(2 * this.buffer.length, this.length + bytes);
    reserveMemory(capacity);
    const larger = Buffer.allocUnsafeSlow(capacity);
    this.buffer.copy(larger, 0, 0, this.length);
    return (this.buffer = larger);
  }
}

/** One for the process. Whoever comes in meanwhile, as a metamethod can, writes after the text in progress and takes its own off. */
export const out = new JsonWriter();
