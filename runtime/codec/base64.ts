import { type Bytes, chargeFor, tick } from "../vm/index.js";
import { transcode } from "./scratch.js";

const OUTSIDE_ALPHABET = { base64: /[^A-Za-z0-9+/]/, base64url: /[^\w-]/ };
/** A replacement cannot be interrupted, so a long text goes in parts. */
const BLOCK = 1 << 16;

/** As in MIME, what is outside the alphabet is skipped. */
export function decodeBase64Mime(text: Bytes): Bytes | undefined {
  let digits = "";
  for (let start = 0; start < text.length; start += BLOCK) {
    if (start > 0) tick(BLOCK >> 4);
    digits += text.slice(start, start + BLOCK).replace(/[^A-Za-z0-9+/=]+/g, "");
  }
  return decodeBase64(digits, "base64");
}

/** Node skips what it cannot decode; nginx refuses it, but ignores everything from the first `=` on. */
export function decodeBase64(text: Bytes, alphabet: keyof typeof OUTSIDE_ALPHABET): Bytes | undefined {
  const end = text.indexOf("=");
  const digits = end < 0 ? text : text.slice(0, end);
  if (digits.length % 4 === 1 || OUTSIDE_ALPHABET[alphabet].test(digits)) return undefined;
  return chargeFor(alphabet === "base64" ? atob(digits) : transcode(digits, alphabet, "latin1"));
}
