import type { Gunzip, Gzip } from "node:zlib";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import { BodyFilter } from "../../core/filter.js";

/** Loaded on first use. */
export const zlib = () => process.getBuiltinModule("node:zlib");

const LEAST_PIECE = 4096;

/** Passes a body through a stream of zlib's, no faster than the result is taken: a small input may unpack to a huge one. */
export class ZlibFilter extends BodyFilter {
  /** How many times smaller the body became, once it has ended. */
  ratio: number | undefined = undefined;
  private isOpen = true;
  private isEnding = false;
  private outputSize = 0;
  /** Once the input is complete, small pieces are gathered, so that a short body goes on as one. */
  private gathered: Bytes = "";
  /** They wait for the stream to work off its input, which a broken one never does. */
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly stream: Gzip | Gunzip,
    onError?: (error: Error) => void,
  ) {
    super();
    stream.on("data", (chunk: Buffer) => this.passOn(chunk));
    stream.on("end", () => {
      this.ratio = stream.bytesWritten / this.outputSize;
      this.next.end(this.gathered);
    });
    stream.on("error", (error) => onError?.(error));
    stream.on("close", () => {
      this.isOpen = false;
      for (const callback of this.waiting) callback();
    });
  }

  override write(chunk: Bytes): boolean {
    if (this.isOpen) this.stream.write(chunk, "latin1");
    return this.isOpen;
  }

  override flush(): boolean {
    if (this.isOpen && !this.isEnding)
      this.stream.flush(zlib().constants.Z_SYNC_FLUSH, () => this.afterOutput(() => this.next.flush()));
    return this.isOpen;
  }

  override whenDrained(done: (error?: Bytes) => void): Cancel | void {
    if (!this.isOpen || this.isEnding) return this.next.whenDrained(done);
    let cancel: Cancel | void;
    const goOn = () => {
      if (this.waiting.delete(goOn)) cancel = this.next.whenDrained(done);
    };
    this.waiting.add(goOn);
    this.stream.write("", () => this.afterOutput(goOn));
    return () => {
      this.waiting.delete(goOn);
      cancel?.();
    };
  }

  override end(last: Bytes): boolean {
    this.isEnding = true;
    if (this.isOpen) this.stream.end(last, "latin1");
    return this.isOpen;
  }

  override takeConnection(): Bytes {
    return "pending data to write";
  }

  override settle(done: () => void): void {
    if (this.isEnding && !this.stream.closed) return void this.stream.once("close", () => this.next.settle(done));
    this.stream.destroy();
    this.next.settle(done);
  }

  private passOn(chunk: Buffer): void {
    const { stream } = this;
    this.outputSize += chunk.length;
    this.gathered += bytesFromBuffer(chunk);
    if (this.isEnding && this.gathered.length < LEAST_PIECE) return;
    const piece = this.gathered;
    this.gathered = "";
    if (!this.next.write(piece)) return void stream.destroy();
    stream.pause();
    this.next.whenDrained((error) => (error === undefined ? stream.resume() : stream.destroy()));
  }

  /** Calls back once what the stream has produced so far has been passed on. */
  private afterOutput(callback: () => void): void {
    if (this.stream.readableLength === 0) return callback();
    this.stream.once("data", () => this.afterOutput(callback));
  }
}
