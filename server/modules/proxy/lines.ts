import type { Bytes } from "../../../runtime/vm/index.js";

/** An answer that is not HTTP. Its message is for the log. */
export class InvalidAnswer extends Error {}

/** Above any `proxy_buffer_size`, which deployments raise for large cookies and tokens. */
const MAX_SIZE = 1024 * 1024;
/** A call into Node for each line is slow, so this much becomes a string at once. A line that is kept holds on to it. */
const WINDOW_SIZE = 512;

/** Takes lines from the chunks that a connection delivers. As in nginx, a bare line feed ends one too. */
export class LineReader {
  /** How far the present chunk has been read. */
  offset = 0;
  private chunk: Buffer | undefined = undefined;
  /** The text from `offset` on, as far as it has been converted. */
  private window: Bytes = "";
  private partial: Bytes = "";
  private size = 0;

  constructor(private readonly tooBig: string) {}

  feed(chunk: Buffer): void {
    this.chunk = chunk;
    this.offset = 0;
    this.window = "";
  }

  /** Without its end. Undefined once the chunk is used up. */
  next(): Bytes | undefined {
    const { chunk } = this;
    while (chunk && this.offset < chunk.length) {
      const window = this.window || chunk.toString("latin1", this.offset, this.offset + WINDOW_SIZE);
      const end = window.indexOf("\n");
      const taken = end < 0 ? window.length : end + 1;
      this.offset += taken;
      this.size += taken;
      if (this.size > MAX_SIZE) throw new InvalidAnswer(this.tooBig);
      this.window = window.slice(taken);
      const line = this.partial + (end < 0 ? window : window.slice(0, end));
      this.partial = end < 0 ? line : "";
      if (end >= 0) return line.endsWith("\r") ? line.slice(0, -1) : line;
    }
    this.chunk = undefined;
    return undefined;
  }

  /** Up to `length` bytes, whatever they are. The limit on the lines' size starts again after them. */
  take(length: number): Bytes {
    const data = this.chunk?.toString("latin1", this.offset, Math.min(this.offset + length, this.chunk.length)) ?? "";
    this.offset += data.length;
    this.window = this.window.slice(data.length);
    this.size = 0;
    return data;
  }
}
