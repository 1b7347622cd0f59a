// Making a Buffer takes longer than converting a short text, so the conversions share one.

import type { Bytes } from "../vm/index.js";

export const SCRATCH_BYTES = 32 * 1024;

const scratch = Buffer.allocUnsafeSlow(SCRATCH_BYTES);

/** Room for at least so many bytes, which is the caller's until it calls other code. */
export const scratchBuffer = (size: number): Buffer => (size <= SCRATCH_BYTES ? scratch : Buffer.allocUnsafe(size));

/** The text, read in one of Node's encodings and written in another. */
export function transcode(text: Bytes, from: "latin1" | "base64url", to: "latin1" | "base64url" | "hex"): Bytes {
  const buffer = scratchBuffer(text.length);
  return buffer.toString(to, 0, buffer.write(text, from));
}
