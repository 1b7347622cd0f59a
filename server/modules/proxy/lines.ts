import type { Bytes } from "../../../runtime/vm/index.js";

/** An answer that is not HTTP. Its message is for the log. */
export class InvalidAnswer extends Error {}

/** Above any `proxy_buffer_size`, which deployments raise for large cookies and tokens. */
const MAX_SIZE = 1024 * 1024;
const LINE_FEED = 10;

/** Takes lines from the chunks that a connection delivers. As in nginx, a bare line feed ends one too. */
export class LineReader {
  /** How far the present chunk has been read. */
  offset = 0;
  private chunk: Buffer | undefined = undefined;
  private partial: Bytes = "";
  private size = 0;

  constructor(private readonly tooBig: string) {}

  feed(chunk: Buffer): void {
    this.chunk = chunk;
    this.offset = 0;
  }

  /** Without its end. Undefined once the chunk is used up. */
  next(): Bytes | undefined {
    const { chunk, offset } = this;
    if (!chunk) return undefined;
    const end = chunk.indexOf(LINE_FEED, offset);
    this.offset = end < 0 ? chunk.length : end + 1;
    this.size += this.offset - offset;
    if (this.size > MAX_SIZE) throw new InvalidAnswer(this.tooBig);
    const line = this.partial + chunk.toString("latin1", offset, end < 0 ? chunk.length : end);
    this.partial = end < 0 ? line : "";
    if (end >= 0) return line.endsWith("\r") ? line.slice(0, -1) : line;
    this.chunk = undefined;
    return undefined;
  }

  /** Up to `length` bytes, whatever they are. The limit on the lines' size starts again after them. */
  take(length: number): Bytes {
    const data = this.chunk?.toString("latin1", this.offset, Math.min(this.offset + length, this.chunk.length)) ?? "";
    this.offset += data.length;
    this.size = 0;
    return data;
  }
}
