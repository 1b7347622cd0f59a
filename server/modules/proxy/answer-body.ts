// The three ways in which an answer's body ends: at a length, with a last chunk, or with its connection.

import { HeaderList } from "../../../runtime/request/header-list.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import { type AnswerHead, parseField } from "./answer-head.js";
import { InvalidAnswer, LineReader } from "./lines.js";

export interface BodyDecoder {
  readonly isComplete: boolean;
  readonly endsWithConnection: boolean;
  /** Set once bytes have followed the body: what to log. */
  readonly excess: string | undefined;
  readonly trailers?: HeaderList;
  /** The part of the chunk that is the body itself. It throws an InvalidAnswer. */
  decode(chunk: Buffer): Bytes;
}

class PlainBody implements BodyDecoder {
  excess: string | undefined = undefined;

  constructor(private remaining: number) {}

  get isComplete(): boolean {
    return this.remaining === 0;
  }

  get endsWithConnection(): boolean {
    return this.remaining === Infinity;
  }

  decode(chunk: Buffer): Bytes {
    const length = Math.min(chunk.length, this.remaining);
    if (length < chunk.length) this.excess = 'upstream sent more data than specified in "Content-Length" header';
    this.remaining -= length;
    return bytesFromBuffer(chunk.subarray(0, length));
  }
}

const INVALID_CHUNK = "upstream sent invalid chunked response";
const CHUNK_SIZE = /^0*([\da-f]{1,13})(?:$|[; \t])/i;

class ChunkedBody implements BodyDecoder {
  readonly endsWithConnection = false;
  excess: string | undefined = undefined;
  trailers: HeaderList | undefined = undefined;
  private readonly lines = new LineReader(INVALID_CHUNK);
  private expected: "size" | "end of chunk" | "trailer" | "nothing" = "size";
  /** Of the present chunk's data. */
  private remaining = 0;

  get isComplete(): boolean {
    return this.expected === "nothing";
  }

  decode(chunk: Buffer): Bytes {
    const { lines } = this;
    let data = "";
    lines.feed(chunk);
    while (lines.offset < chunk.length && !this.isComplete) {
      if (this.remaining > 0) {
        const piece = lines.take(this.remaining);
        this.remaining -= piece.length;
        data += piece;
      } else {
        const line = lines.next();
        if (line !== undefined) this.readLine(line);
      }
    }
    if (lines.offset < chunk.length) this.excess = "upstream sent data after final chunk";
    return data;
  }

  private readLine(line: Bytes): void {
    if (this.expected === "size") {
      const digits = CHUNK_SIZE.exec(line)?.[1];
      if (digits === undefined) throw new InvalidAnswer(INVALID_CHUNK);
      this.remaining = parseInt(digits, 16);
      this.expected = this.remaining > 0 ? "end of chunk" : "trailer";
    } else if (line === "") this.expected = this.expected === "trailer" ? "nothing" : "size";
    else if (this.expected === "end of chunk") throw new InvalidAnswer(INVALID_CHUNK);
    else {
      // As in nginx, a trailer that is no field does not spoil a whole body.
      const field = parseField(line);
      if (field) (this.trailers ??= new HeaderList()).add(...field);
    }
  }
}

/** `method` is the one that the upstream was sent. */
export function decoderFor({ status, isChunked, contentLength }: AnswerHead, method: Bytes): BodyDecoder {
  if (status === 204 || status === 304 || method.toUpperCase() === "HEAD") return new PlainBody(0);
  return isChunked ? new ChunkedBody() : new PlainBody(contentLength ?? Infinity);
}
