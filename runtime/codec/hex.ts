// One byte, or a character below 256, in hexadecimal.
import type { Bytes } from "../vm/index.js";

export const hexOf = (byte: Bytes): Bytes => byte.charCodeAt(0).toString(16).padStart(2, "0");

export const backslashEncode = (byte: Bytes): Bytes => `\\x${hexOf(byte)}`;

export const percentEncode = (byte: Bytes): Bytes => `%${hexOf(byte).toUpperCase()}`;

/** As nginx quotes a client's text in a log. */
export const escapeForLog = (text: Bytes): Bytes =>
  text.replace(/[\0-\x1f"\\\x7f-\xff]/g, (byte) => `\\x${hexOf(byte).toUpperCase()}`);
