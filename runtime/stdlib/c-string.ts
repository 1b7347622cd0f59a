import { bufferFromBytes, type Bytes, substring } from "../vm/index.js";

/** What C sees of a Lua string: the bytes before the first zero. */
export function cString(bytes: Bytes): Bytes {
  const end = bytes.indexOf("\0");
  return end < 0 ? bytes : substring(bytes, 0, end);
}

/** A file name for `node:fs`. As a Buffer it need not be valid UTF-8. */
export const filePath = (name: Bytes): Buffer => bufferFromBytes(cString(name));
