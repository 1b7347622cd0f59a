import { type Bytes, bytesFromBuffer } from "../vm/index.js";

/** RFC 4648's "extended hex", in lower case. */
export const BASE32_ALPHABET = "0123456789abcdefghijklmnopqrstuv";

/** Cuts a row of numbers of `from` bits into numbers of `to` bits. The last is filled up with zeros. */
function regroup(numbers: Iterable<number>, count: number, from: number, to: number): Buffer {
  const result = Buffer.alloc(Math.ceil((count * from) / to));
  let [pending, bits, length] = [0, 0, 0];
  for (const number of numbers) {
    pending = (pending << from) | number;
    for (bits += from; bits >= to; bits -= to) result[length++] = (pending >> (bits - to)) & ((1 << to) - 1);
  }
  if (bits > 0) result[length] = (pending << (to - bits)) & ((1 << to) - 1);
  return result;
}

export function encodeBase32(text: Bytes, alphabet: Bytes, pads: boolean): Bytes {
  const digits = regroup(Buffer.from(text, "latin1"), text.length, 8, 5);
  digits.forEach((digit, index) => (digits[index] = alphabet.charCodeAt(digit)));
  return bytesFromBuffer(digits).padEnd(pads ? Math.ceil(digits.length / 8) * 8 : 0, "=");
}

/** Everything from the first `=` on is ignored. Undefined if the rest is not base32. */
export function decodeBase32(text: Bytes, alphabet: Bytes): Bytes | undefined {
  const digits = Int8Array.from(text.split("=", 1)[0], (letter) => alphabet.lastIndexOf(letter));
  if (digits.includes(-1) || [1, 3, 6].includes(digits.length % 8)) return undefined;
  return regroup(digits, digits.length, 5, 8).toString("latin1", 0, Math.floor((digits.length * 5) / 8));
}
