import type { Bytes } from "../../vm/index.js";

/** The bytes that each kind of escaping replaces with `%XX`. */
const UNSAFE_BYTES = {
  uri: /[\0- #%?\x7f-\xff]/,
  args: /[\0- #%+?\x7f-\xff]/,
  component: /[^\w!'()*.~-]/,
  html: /[\0- "#%'\x7f-\xff]/,
  refresh: /[\0- "'\x7f-\xff]/,
  memcached: /[\0- %]/,
  headerName: /[\0- "(),/:-@[-\]{}\x7f-\xff]/,
  headerValue: /[\0-\x08\n-\x1f\x7f]/,
};

export type Escaping = keyof typeof UNSAFE_BYTES;

const percentEncode = (byte: number): Bytes => (byte < 16 ? "%0" : "%") + byte.toString(16).toUpperCase();

const escapeTables: Partial<Record<Escaping, (Bytes | undefined)[]>> = {};

const buildEscapeTable = (unsafe: RegExp): (Bytes | undefined)[] =>
  Array.from({ length: 256 }, (_, byte) => (unsafe.test(String.fromCharCode(byte)) ? percentEncode(byte) : undefined));

export function escapeUri(text: Bytes, escaping: Escaping = "component"): Bytes {
  const unsafe = UNSAFE_BYTES[escaping];
  if (!unsafe.test(text)) return text;
  const escapes = (escapeTables[escaping] ??= buildEscapeTable(unsafe));
  let escaped = "";
  let copied = 0;
  for (let index = 0; index < text.length; index++) {
    const escape = escapes[text.charCodeAt(index)];
    if (escape === undefined) continue;
    escaped += text.slice(copied, index) + escape;
    copied = index + 1;
  }
  return escaped + text.slice(copied);
}

/** The value of a hexadecimal digit's character code, or -1. */
export function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

/** Decodes `%XX` and, unless `plus` is "keep", `+`. A `%` without two hexadecimal digits stays as it is. */
export function unescapeUri(text: Bytes, plus: "space" | "keep" = "space"): Bytes {
  const source: Bytes = plus === "space" && text.includes("+") ? text.replaceAll("+", " ") : text;
  let decoded = "";
  let copied = 0;
  for (let index = source.indexOf("%"); index >= 0; index = source.indexOf("%", index + 1)) {
    const high = hexDigit(source.charCodeAt(index + 1));
    const low = hexDigit(source.charCodeAt(index + 2));
    if (high < 0 || low < 0) continue;
    decoded += source.slice(copied, index) + String.fromCharCode(high * 16 + low);
    copied = index + 3;
  }
  return copied === 0 ? source : decoded + source.slice(copied);
}
