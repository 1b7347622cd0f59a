import { chargeFor } from "../execution/allocation.js";

/** A Lua string: one character for each byte, 0 to 255. ASCII literals qualify as they are; decoded `Text` does not. */
export type Bytes = string & { readonly encoding?: "bytes" };

/** A JavaScript string that may hold any Unicode character. */
export type Text = string & { readonly encoding?: "text" };

const NOT_ASCII = /[^\0-\x7f]/;

export const bytesFromBuffer = (buffer: Buffer): Bytes => chargeFor(buffer.toString("latin1"));

export const bufferFromBytes = (bytes: Bytes): Buffer => Buffer.from(bytes, "latin1");

export const encodeUtf8 = (text: Text): Bytes =>
  NOT_ASCII.test(text) ? Buffer.from(text, "utf8").toString("latin1") : (text as string);

export const decodeUtf8 = (bytes: Bytes): Text =>
  NOT_ASCII.test(bytes) ? Buffer.from(bytes, "latin1").toString("utf8") : (bytes as string);
