import { type Bytes, reserveMemory } from "../vm/index.js";
import { SCRATCH_BYTES, scratchBuffer } from "./scratch.js";

const LONGEST_ESCAPE = 3;

/** A replacement's bytes from the lowest up, and its length in the highest. */
const pack = (text: Bytes): number =>
  text.charCodeAt(0) | (text.charCodeAt(1) << 8) | (text.charCodeAt(2) << 16) | (text.length << 24);

function exactSize(text: Bytes, table: Int32Array): number {
  let size = 0;
  for (let index = 0; index < text.length; index++) size += table[text.charCodeAt(index)] >> 24;
  return size;
}

function replaceBytes(text: Bytes, table: Int32Array): Bytes {
  const worstSize = LONGEST_ESCAPE * text.length;
  const size = worstSize < SCRATCH_BYTES ? worstSize : exactSize(text, table);
  reserveMemory(size);
  const escaped = scratchBuffer(size);
  let length = 0;
  for (let index = 0; index < text.length; index++) {
    const packed = table[text.charCodeAt(index)];
    escaped[length] = packed;
    if (packed >> 24 > 1) escaped[length + 1] = packed >> 8;
    if (packed >> 24 > 2) escaped[length + 2] = packed >> 16;
    length += packed >> 24;
  }
  return escaped.toString("latin1", 0, length);
}

/** Makes a function that replaces each byte that `unsafe` matches, by three at most. Text with none comes back as it is. */
export function byteEscaper(unsafe: RegExp, escape: (byte: Bytes) => Bytes): (text: Bytes) => Bytes {
  let table: Int32Array | undefined;
  const replacementOf = (byte: Bytes): Bytes => (unsafe.test(byte) ? escape(byte) : byte);
  return (text) => {
    if (!unsafe.test(text)) return text;
    table ??= Int32Array.from({ length: 256 }, (_, code) => pack(replacementOf(String.fromCharCode(code))));
    return replaceBytes(text, table);
  };
}
