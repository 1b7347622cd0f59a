import { type Bytes, bytesFromBuffer } from "../vm/index.js";

const OUTSIDE_ALPHABET = { base64: /[^A-Za-z0-9+/]/, base64url: /[^\w-]/ };

/** As in MIME, what is outside the alphabet is skipped. */
export const decodeBase64Mime = (text: Bytes): Bytes | undefined =>
  decodeBase64(text.replace(/[^A-Za-z0-9+/=]+/g, ""), "base64");

/** Node skips what it cannot decode; nginx refuses it, but ignores everything from the first `=` on. */
export function decodeBase64(text: Bytes, alphabet: keyof typeof OUTSIDE_ALPHABET): Bytes | undefined {
  const [digits] = text.split("=", 1);
  if (digits.length % 4 === 1 || OUTSIDE_ALPHABET[alphabet].test(digits)) return undefined;
  return bytesFromBuffer(Buffer.from(digits, alphabet));
}
