// Knows a secret by the name or the syntax around it. Each search is linear, since clients choose the text.

import { unescapeUri } from "../../../runtime/codec/uri.js";
import type { Bytes } from "../../../runtime/vm/index.js";

export type Range = readonly [start: number, end: number];

const SECRET_ANYWHERE =
  /passw|passphrase|passcode|secret|token|cookie|authori[sz]ation|credential|signature|sess(ion|id)|(api|access|private).?key/i;
const SECRET_WORD = /(?<![a-z])((require|master)?(pass|auth)|pwd?|sid|sig|jwt|otp)(?![a-z])/i;

/** Whether a header, an argument or a field of that name holds a secret. */
export function isSecretName(name: Bytes): boolean {
  const words = unescapeUri(name).replace(/(?<=[a-z])(?=[A-Z])/g, " ");
  return SECRET_ANYWHERE.test(name) || SECRET_ANYWHERE.test(words) || SECRET_WORD.test(words);
}

/** `name=`, `name: `, `"name": `, `user[name]=`, and the head of a part of a multipart form. */
const NAME = /(?<![\w%[\]-])([\w%[\]-]+)(?:"\r\n\r\n|\\?["']?[ \t]{0,9}[=:][ \t]{0,9})/g;
const QUOTED = /\\"(.*?)(?:\\"|$)|"((?:[^"\\]|\\.)*)|'([^']*)/dsy;
const LIST = /([[{][^\]}]*)/dy;
const REST_OF_LINE = /([^\r\n]+)/dy;
const ARGUMENT = /((?:(?:basic|bearer) +)?[^\s&]+)/diy;
const SCHEME = /\b(?:Basic|[Bb]earer) +([\w.~+/=-]{8,})/dg;
/** A password may hold an @ of its own. */
const USERINFO = /:\/\/([^\s/?#]+)@/dg;
/** In a text that was cut, the @ may be gone. */
const OPEN_USERINFO = /:\/\/([^\s/?#]+)$/dg;
const URL_PIECE = /[^\s&?=]+/g;
/** A URL in an argument may have one in an argument of its own. */
const MAX_DECODINGS = 2;

const groupOf = (match: RegExpExecArray): Range => match.indices!.slice(1).find(Boolean)!;

function valueAt(text: Bytes, at: number, isWholeLine: boolean): Range | undefined {
  for (const pattern of [QUOTED, LIST, isWholeLine ? REST_OF_LINE : ARGUMENT]) {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) return groupOf(match);
  }
  return undefined;
}

function namedValues(text: Bytes): Range[] {
  const ranges: Range[] = [];
  NAME.lastIndex = 0;
  for (let match = NAME.exec(text); match; match = NAME.exec(text)) {
    const [head, name] = match;
    if (!isSecretName(name)) continue;
    const isWholeLine = head.endsWith("\n") || (/cookie|authori/i.test(name) && text[match.index - 1] !== "&");
    const range = valueAt(text, NAME.lastIndex, isWholeLine);
    if (!range) continue;
    ranges.push(range);
    NAME.lastIndex = range[1];
  }
  return ranges;
}

/** Where the text has a secret that shows itself to be one. The ranges may overlap. */
export function secretRanges(text: Bytes, isCut = false, decodings = 0): Range[] {
  const patterns = isCut ? [SCHEME, USERINFO, OPEN_USERINFO] : [SCHEME, USERINFO];
  const ranges = [...namedValues(text), ...patterns.flatMap((pattern) => [...text.matchAll(pattern)].map(groupOf))];
  if (decodings === MAX_DECODINGS || !text.includes("%")) return ranges;
  for (const { 0: piece, index } of text.matchAll(URL_PIECE)) {
    const holdsSecret = piece.includes("%") && secretRanges(unescapeUri(piece), false, decodings + 1).length > 0;
    if (holdsSecret) ranges.push([index, index + piece.length]);
  }
  return ranges;
}
