import { type Bytes, reserveMemory } from "../vm/index.js";

/** Makes a function that replaces each byte that `unsafe` matches. Text with none comes back as it is. */
export function byteEscaper(unsafe: RegExp, escape: (byte: Bytes) => Bytes): (text: Bytes) => Bytes {
  let replacements: Bytes[] | undefined;
  const replacementOf = (byte: Bytes): Bytes => (unsafe.test(byte) ? escape(byte) : byte);
  return (text) => {
    if (!unsafe.test(text)) return text;
    const table = (replacements ??= Array.from({ length: 256 }, (_, code) => replacementOf(String.fromCharCode(code))));
    let size = 0;
    for (let index = 0; index < text.length; index++) size += table[text.charCodeAt(index)].length;
    reserveMemory(size);
    const escaped = Buffer.allocUnsafe(size);
    for (let index = 0, length = 0; index < text.length; index++) {
      const replacement = table[text.charCodeAt(index)];
      for (let offset = 0; offset < replacement.length; offset++) escaped[length++] = replacement.charCodeAt(offset);
    }
    return escaped.toString("latin1");
  };
}
