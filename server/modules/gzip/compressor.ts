import type { Gzip } from "node:zlib";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import { BodyFilter } from "../../core/filter.js";

export class Compressor extends BodyFilter {
  /** How many times smaller the body became, once it has ended. */
  ratio: number | undefined = undefined;
  private readonly zlib = process.getBuiltinModule("node:zlib");
  private readonly gzip: Gzip;
  private isOpen = true;
  private isEnding = false;
  private compressedSize = 0;

  constructor(level: number) {
    super();
    this.gzip = this.zlib.createGzip({ level });
    this.gzip.on("data", (chunk: Buffer) => {
      this.compressedSize += chunk.length;
      this.isOpen &&= this.next.write(bytesFromBuffer(chunk));
    });
    this.gzip.on("end", () => {
      this.ratio = this.gzip.bytesWritten / this.compressedSize;
      this.next.end("");
    });
    this.gzip.on("error", () => (this.isOpen = false));
  }

  override write(chunk: Bytes): boolean {
    this.gzip.write(chunk, "latin1");
    return this.isOpen;
  }

  override flush(): boolean {
    if (!this.isEnding) this.gzip.flush(this.zlib.constants.Z_SYNC_FLUSH, () => this.next.flush());
    return this.isOpen;
  }

  override whenDrained(done: (error?: Bytes) => void): Cancel {
    let isWanted = true;
    let cancel: Cancel | void;
    this.gzip.write("", () => {
      if (isWanted) cancel = this.next.whenDrained(done);
    });
    return () => {
      isWanted = false;
      cancel?.();
    };
  }

  override end(last: Bytes): boolean {
    this.isEnding = true;
    this.gzip.end(last, "latin1");
    return this.isOpen;
  }

  override takeConnection(): Bytes {
    return "pending data to write";
  }

  override settle(done: () => void): void {
    if (this.isEnding && !this.gzip.closed) return void this.gzip.once("close", () => this.next.settle(done));
    this.gzip.destroy();
    this.next.settle(done);
  }
}
