import { bufferFromBytes, type Bytes, type Results } from "../../../vm/index.js";

/** A search that keeps back bytes from one read to the next, since they may begin its pattern. */
export interface Holder {
  /** Gives them up. */
  release(): Bytes;
}

/** Takes the bytes of one receive operation as they arrive. */
export interface Reader {
  /** True once the reader has all that it wants. */
  readonly complete: boolean;
  /** The end of the stream completes it, and is no failure. */
  readonly readsToEnd: boolean;
  readonly holder?: Holder;
  /** Takes what it needs from `start` on, and returns the offset at which it stopped. */
  consume(chunk: Buffer, start: number): number;
  /** What the operation returns to Lua. It may run outside Lua, so it neither raises nor waits. */
  results(error: Bytes | undefined): Results;
}

/** Bytes that have arrived and that no reader has taken yet. */
export class Inbox {
  size = 0;
  /** That of the latest read. */
  holder: Holder | undefined = undefined;
  private readonly chunks: Buffer[] = [];
  private offset = 0;

  /** Whether a reader stopped inside a chunk, as opposed to never having seen what waits. */
  get isPartlyRead(): boolean {
    return this.offset > 0;
  }

  add(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.size += chunk.length;
  }

  feed(reader: Reader): void {
    if (reader.holder !== this.holder) {
      this.putBack(this.holder?.release() ?? "");
      this.holder = reader.holder;
    }
    while (this.size > 0 && !reader.complete) {
      const chunk = this.chunks[0];
      const end = reader.consume(chunk, this.offset);
      this.size -= end - this.offset;
      this.offset = end === chunk.length ? 0 : end;
      if (end === chunk.length) this.chunks.shift();
    }
  }

  private putBack(bytes: Bytes): void {
    if (bytes === "") return;
    if (this.offset > 0) this.chunks[0] = this.chunks[0].subarray(this.offset);
    this.chunks.unshift(bufferFromBytes(bytes));
    this.offset = 0;
    this.size += bytes.length;
  }
}
