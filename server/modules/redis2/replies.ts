import type { Bytes } from "../../../runtime/vm/index.js";

/** A status or an error is a short line. One that never ends must not be kept for ever. */
const MAX_LINE_BYTES = 1024 * 1024;

/** Finds where a number of Redis replies end, as their bytes go by. */
export class ReplyCounter {
  private line: Bytes = "";
  /** Of a bulk string's own bytes. */
  private bytesLeft = 0;
  /** The next line is the empty one after those. */
  private endsBulk = false;

  /** `valuesLeft` is the number of replies. A list adds its items to it. */
  constructor(private valuesLeft: number) {}

  get isComplete(): boolean {
    return this.valuesLeft === 0;
  }

  /** How many of the bytes belong to the replies. Undefined if they are not of Redis's protocol. */
  read(chunk: Bytes): number | undefined {
    let at = 0;
    while (at < chunk.length && !this.isComplete) {
      const skipped = Math.min(this.bytesLeft, chunk.length - at);
      this.bytesLeft -= skipped;
      at += skipped;
      const end = chunk.indexOf("\n", at) + 1 || chunk.length;
      this.line += chunk.slice(at, end);
      at = end;
      if (this.line.length > MAX_LINE_BYTES || (!this.endsBulk && /^[^-+:$*]/.test(this.line))) return undefined;
      if (this.line.endsWith("\r\n") && !this.takeLine()) return undefined;
    }
    return at;
  }

  private takeLine(): boolean {
    const { line, endsBulk } = this;
    const isCounted = !endsBulk && (line[0] === "$" || line[0] === "*");
    this.line = "";
    if (endsBulk ? line !== "\r\n" : isCounted && !/^.-?\d{1,15}\r\n$/.test(line)) return false;
    const count = isCounted ? Number(line.slice(1)) : -1;
    this.endsBulk = line[0] === "$" && count >= 0;
    if (this.endsBulk) this.bytesLeft = count;
    else this.valuesLeft += Math.max(count, 0) - 1;
    return true;
  }
}
