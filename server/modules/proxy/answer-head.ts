// The head of an upstream's answer. Node's client will not do here: it refuses answers that nginx takes, and hides the
// framing, the bytes after an answer, and whether a connection was reset.

import { escapeUri } from "../../../runtime/codec/uri.js";
import { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { InvalidAnswer, LineReader } from "./lines.js";

export interface AnswerHead {
  readonly status: number;
  readonly reason: Bytes;
  /** Escaped, and so fit to be sent on. */
  readonly headers: HeaderList;
  readonly isChunked: boolean;
  readonly contentLength: number | undefined;
  readonly closesConnection: boolean;
}

const STATUS_LINE = /^HTTP\/([1-9]\d*\.\d+) +([1-9]\d\d)(?!\d) ?(.*)$/s;
const HEADER_NAME = /^[^\0- \x7f]+$/;
/** One that needs no further check, and no escape. */
const PLAIN_FIELD = /^[\w-]+:[ -~]*$/;

/** nginx leaves tabs where they are. */
function withoutSpaces(text: Bytes): Bytes {
  let start = 0;
  let end = text.length;
  while (start < end && text[start] === " ") start++;
  while (end > start && text[end - 1] === " ") end--;
  return text.slice(start, end);
}

/** Reads up to the end of the final head. It passes over interim answers, and throws an InvalidAnswer. */
export class HeadParser {
  private readonly lines = new LineReader("upstream sent too big header");
  private statusLine: RegExpExecArray | undefined = undefined;
  private fields: Bytes[] = [];

  /** Once the head is complete, gives it and what follows it in the chunk. */
  read(chunk: Buffer): [head: AnswerHead, rest: Buffer] | undefined {
    const { lines } = this;
    lines.feed(chunk);
    for (let line = lines.next(); line !== undefined; line = lines.next()) {
      if (!this.statusLine) this.statusLine = STATUS_LINE.exec(line) ?? noStatusLine();
      else if (line !== "") this.addField(line);
      else if (this.statusLine[2][0] !== "1" || this.statusLine[2] === "101") {
        return [headOf(this.statusLine, new HeaderList(this.fields)), chunk.subarray(lines.offset)];
      } else {
        this.statusLine = undefined;
        this.fields = [];
      }
    }
    return undefined;
  }

  private addField(line: Bytes): void {
    // As nginx does, this overlooks a repeated status line.
    if (line.startsWith("HTTP/") && !line.includes(":")) return;
    const field = parseField(line);
    if (!field)
      throw new InvalidAnswer(`upstream sent invalid header: "${escapeUri(line.slice(0, 100), "headerValue")}"`);
    this.fields.push(field[0], field[1]);
  }
}

/** A header or a trailer, escaped so that it is fit to be sent on. Undefined if the line is none. */
export function parseField(line: Bytes): [name: Bytes, value: Bytes] | undefined {
  const colon = line.indexOf(":");
  const name = colon < 0 ? line : line.slice(0, colon);
  const value = withoutSpaces(line.slice(name.length + 1));
  if (PLAIN_FIELD.test(line)) return [name, value];
  if (!HEADER_NAME.test(name) || /[\0\r]/.test(value)) return undefined;
  return [escapeUri(name, "headerName"), escapeUri(value, "headerValue")];
}

function noStatusLine(): never {
  throw new InvalidAnswer("upstream sent no valid HTTP/1.0 header");
}

function headOf([, version, status, reason]: RegExpExecArray, headers: HeaderList): AnswerHead {
  const encoding = onlyValue(headers, "Transfer-Encoding");
  const length = onlyValue(headers, "Content-Length");
  if (encoding !== undefined && length !== undefined) {
    throw new InvalidAnswer('upstream sent "Content-Length" and "Transfer-Encoding" headers at the same time');
  }
  if (encoding !== undefined && !/^\t*chunked\t*$/i.test(encoding)) {
    throw new InvalidAnswer(`upstream sent unknown "Transfer-Encoding": "${encoding}"`);
  }
  if (length !== undefined && !/^\t*0*\d{1,15}\t*$/.test(length)) {
    throw new InvalidAnswer(`upstream sent invalid "Content-Length" header: "Content-Length: ${length}"`);
  }
  return {
    status: Number(status),
    reason: escapeUri(reason, "headerValue"),
    headers,
    isChunked: encoding !== undefined,
    contentLength: length === undefined ? undefined : Number(length),
    closesConnection: version === "1.0" || headers.getAll("Connection").some((value) => /close/i.test(value)),
  };
}

/** An answer whose end can be read in two ways could leave a part of itself for the next request. */
function onlyValue(headers: HeaderList, name: Bytes): Bytes | undefined {
  const values = headers.getAll(name);
  if (values.length <= 1) return values.at(0);
  const [previous, repeated] = values.map((value) => `"${name}: ${value}"`);
  throw new InvalidAnswer(`upstream sent duplicate header line: ${repeated}, previous value: ${previous}`);
}
