// A request's head by nginx's rules, for one that Node's parser has refused.

import { escapeForLog } from "../../../runtime/codec/hex.js";
import { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Settings } from "../../core/site/settings.js";
import { HEADER_TOO_LARGE } from "../../core/status.js";
import type { Refusal } from "../incoming.js";
import { INVALID_REQUEST } from "../validation.js";

/** The head of a request that Node's parser refused, as nginx would have read it. */
export interface RecoveredHead {
  readonly method: Bytes;
  readonly target: Bytes;
  readonly version: number;
  readonly headers: Bytes[];
  readonly text: Bytes;
  /** Set if nginx refuses it too. */
  readonly refusal?: Refusal;
}

const REQUEST_LINE = /^([A-Z_-]+) +((?:\/|[a-zA-Z]+:\/\/)[^\0- \x7f]*) +HTTP\/(1\.\d) *\r?\n/;
const UNFINISHED_LINE = /^[A-Z_-]+(?: +(?:[^\0- ]+(?: +(?:H[TP/\d.]* *\r?)?)?)?)?$/;
const HEADER_LINE = /^([^\0- :\x7f]+)(?::([^\0\r]*))?$/;

export const headLimit = ({ client_header_buffer_size: first, large_client_header_buffers: large }: Settings): number =>
  first + large.count * large.size;

/** The head that the text begins with. Undefined if more of it is to come. */
export function recoverHead(text: Bytes, settings: Settings): RecoveredHead | undefined {
  const blank = /\n\r?\n/.exec(text);
  const length = blank ? blank.index + blank[0].length : text.length;
  if (length > headLimit(settings)) return refused(wholeFirstLine(text), tooLarge(text));
  const isValid = text.includes("\n") ? REQUEST_LINE.test(text) : UNFINISHED_LINE.test(text);
  if (!isValid) return refused(text.split(/[\r\n]/)[0], INVALID_REQUEST);
  return blank ? parseHead(text.slice(0, length)) : undefined;
}

const wholeFirstLine = (text: Bytes): Bytes => /^[^\r\n]{0,8192}(?=\r?\n)/.exec(text)?.[0] ?? "";

export const tooLarge = (text: Bytes): Refusal =>
  text !== "" && wholeFirstLine(text) === ""
    ? [414, "client sent too long URI"]
    : [HEADER_TOO_LARGE, "client sent too large request"];

export const refused = (text: Bytes, refusal: Refusal): RecoveredHead => ({
  method: text.startsWith("HEAD ") ? "HEAD" : "GET",
  target: "",
  version: 1,
  headers: [],
  text,
  refusal,
});

function parseHead(text: Bytes): RecoveredHead {
  const [, method, target, version] = REQUEST_LINE.exec(text) ?? [];
  const head = { method, target, version: Math.min(Number(version), 1.1), text, headers: [] as Bytes[] };
  for (const line of text.split(/\r?\n/).slice(1, -2)) {
    const [, name, value = ""] = HEADER_LINE.exec(line) ?? [];
    if (name === undefined) {
      const shown = line[0] === " " ? "\\x20" : escapeForLog(line.slice(0, 40));
      return {
        ...head,
        refusal: [400, `client sent invalid header line: "${shown}..." while reading client request headers`],
      };
    }
    head.headers.push(name, value.replace(/^ +/, "").replace(/(?<! ) +$/, ""));
  }
  return { ...head, refusal: framingFault(new HeaderList(head.headers)) };
}

function framingFault(headers: HeaderList): Refusal | undefined {
  const lengths = headers.getAll("Content-Length");
  const encodings = headers.getAll("Transfer-Encoding");
  if (lengths.length + encodings.length > 1) return [400, "client sent a request with more than one length"];
  if (lengths.some((length) => !/^\d{1,15}$/.test(length))) return [400, 'client sent invalid "Content-Length" header'];
  if (encodings.some((name) => name.toLowerCase() !== "chunked"))
    return [501, 'client sent unknown "Transfer-Encoding"'];
  return undefined;
}
