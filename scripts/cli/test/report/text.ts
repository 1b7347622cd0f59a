import { backslashEncode } from "../../../../runtime/codec/hex.js";
import { type Bytes, decodeUtf8 } from "../../../../runtime/vm/index.js";
import { escapeControls } from "../../printable.js";

/** The sequences of UTF-8, but for those of U+FFFE and U+FFFF, which XML forbids. */
const SEQUENCES = [
  /[\xc2-\xdf][\x80-\xbf]/,
  /(?!\xe0[\x80-\x9f]|\xed[\xa0-\xbf]|\xef\xbf[\xbe\xbf])[\xe0-\xef][\x80-\xbf]{2}/,
  /(?!\xf0[\x80-\x8f]|\xf4[\x90-\xbf])[\xf0-\xf4][\x80-\xbf]{3}/,
];
const NOT_ASCII = new RegExp(`${SEQUENCES.map(({ source }) => source).join("|")}|([\\x80-\\xff])`, "g");

/** Valid UTF-8, in which any other byte is written as `\xff`. */
export const wellFormed = (bytes: Bytes): Bytes =>
  bytes.replace(NOT_ASCII, (sequence, stray?: Bytes) => (stray ? backslashEncode(stray) : sequence));

export const textOf = (bytes: Bytes): string => decodeUtf8(wellFormed(bytes));

/** Valid UTF-8 with no control character at all. */
export const oneLine = (bytes: Bytes): Bytes => escapeControls(wellFormed(bytes));

/** Valid UTF-8, whose only control characters are line feeds and tabs. */
export const manyLines = (bytes: Bytes): Bytes => bytes.replace(/[^\n\t]+/g, oneLine);

/** A file's own position has no line. */
export function splitPosition(position: Bytes): { source: Bytes; line: number } {
  const [, source = position, line = 0] = /^(.*):(\d+)$/s.exec(position) ?? [];
  return { source, line: Number(line) };
}

/** As busted writes it. */
export const bustedPosition = (position: Bytes): Bytes => position.replace(/:(\d+)$/, " @ $1");
