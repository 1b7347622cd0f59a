import type { Bytes } from "../vm/index.js";
import { byteEscaper } from "./byte-escaper.js";
import { percentEncode } from "./hex.js";
import { scratchBuffer } from "./scratch.js";

const [SPACE, PERCENT, PLUS] = Buffer.from(" %+");

/** The bytes that each kind of escaping replaces with `%XX`. */
const UNSAFE_BYTES = {
  uri: /[\0- #%?\x7f-\xff]/,
  args: /[\0- #%+?\x7f-\xff]/,
  query: /[\0- \x7f]/,
  component: /[^\w!'()*.~-]/,
  html: /[\0- "#%'\x7f-\xff]/,
  refresh: /[\0- "'\x7f-\xff]/,
  memcached: /[\0- %]/,
  headerName: /[\0- "(),/:-@[-\]{}\x7f-\xff]/,
  headerValue: /[\0-\x08\n-\x1f\x7f]/,
};

export type Escaping = keyof typeof UNSAFE_BYTES;

const ESCAPERS = new Map(
  Object.entries(UNSAFE_BYTES).map(([escaping, unsafe]) => [escaping, byteEscaper(unsafe, percentEncode)]),
);

export const escapeUri = (text: Bytes, escaping: Escaping = "component"): Bytes => ESCAPERS.get(escaping)!(text);

/** The value of a hexadecimal digit's character code, or -1. */
export function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

/** Decodes `%XX` and, unless `plus` is "keep", `+`. A `%` without two hexadecimal digits stays as it is. */
export function unescapeUri(text: Bytes, plus: "space" | "keep" = "space"): Bytes {
  const hasPlus = plus === "space" && text.includes("+");
  if (!hasPlus && !text.includes("%")) return text;
  const decoded = scratchBuffer(text.length);
  let length = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    const high = code === PERCENT && index + 2 < text.length ? hexDigit(text.charCodeAt(index + 1)) : -1;
    const low = high < 0 ? -1 : hexDigit(text.charCodeAt(index + 2));
    if (low >= 0) {
      decoded[length++] = high * 16 + low;
      index += 2;
    } else {
      decoded[length++] = hasPlus && code === PLUS ? SPACE : code;
    }
  }
  return decoded.toString("latin1", 0, length);
}
