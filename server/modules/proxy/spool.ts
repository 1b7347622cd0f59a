import { closeSync, mkdirSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Request } from "../../../runtime/request/request.js";
import { type Bytes, bytesFromBuffer, decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { ProxyConf } from "./directives.js";

const MEMORY_SIZE = 256 * 1024;
const READ_SIZE = 64 * 1024;

/** A stretch of the file. */
interface Extent {
  start: number;
  end: number;
}

type SpoolConf = Pick<ProxyConf, "proxy_max_temp_file_size" | "proxy_temp_path">;

/** The part of an answer that the client has yet to take: first in memory, and then in a temporary file. */
export class Spool {
  private readonly pieces: (Bytes | Extent)[] = [];
  private inMemory = 0;
  private file: number | undefined = undefined;
  private fileSize = 0;
  private maxFileSize: number;

  /** With no `conf`, it is full as soon as it holds anything. An answer that is being stored is read at once, whatever its size. */
  constructor(
    private readonly request: Request,
    private readonly conf: SpoolConf | undefined,
    isUnlimited = false,
  ) {
    this.maxFileSize = isUnlimited ? Infinity : (conf?.proxy_max_temp_file_size ?? 0);
  }

  get isEmpty(): boolean {
    return this.pieces.length === 0;
  }

  /** It still takes what it is given, but its source should pause. */
  get isFull(): boolean {
    return this.conf ? this.inMemory >= MEMORY_SIZE && this.fileSize >= this.maxFileSize : !this.isEmpty;
  }

  push(data: Bytes): void {
    const stored = this.inMemory >= MEMORY_SIZE ? this.store(data.slice(0, this.maxFileSize - this.fileSize)) : 0;
    if (stored === data.length) return;
    const rest = data.slice(stored);
    const last = this.pieces.at(-1);
    if (typeof last === "string" && last.length < READ_SIZE) this.pieces[this.pieces.length - 1] = last + rest;
    else this.pieces.push(rest);
    this.inMemory += rest.length;
  }

  /** The oldest piece. There must be one. */
  shift(): Bytes {
    const [first] = this.pieces;
    if (typeof first !== "string") return this.load(first);
    this.pieces.shift();
    this.inMemory -= first.length;
    return first;
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  /** Gives how many bytes the file took. If it fails, the answer goes on at the client's pace. */
  private store(data: Bytes): number {
    if (data === "") return 0;
    const start = this.fileSize;
    try {
      this.file ??= this.open();
      this.fileSize += writeSync(this.file, data, start, "latin1");
    } catch (error) {
      this.request.log(LogLevel.Crit, encodeUtf8(`cannot buffer an upstream response: ${(error as Error).message}`));
      this.maxFileSize = start;
      return 0;
    }
    const last = this.pieces.at(-1);
    if (typeof last === "object") last.end = this.fileSize;
    else this.pieces.push({ start, end: this.fileSize });
    return this.fileSize - start;
  }

  private load(extent: Extent): Bytes {
    const buffer = Buffer.allocUnsafe(Math.min(extent.end - extent.start, READ_SIZE));
    if (readSync(this.file!, buffer, 0, buffer.length, extent.start) < buffer.length) {
      throw new Error("the temporary file of an upstream response has been cut short");
    }
    extent.start += buffer.length;
    if (extent.start === extent.end) this.pieces.shift();
    // Once all of the file has been read, it is written from its start again.
    if (extent.start === this.fileSize) this.fileSize = 0;
    return bytesFromBuffer(buffer);
  }

  /** The file loses its name at once, so that not even a crash leaves it behind. */
  private open(): number {
    const written = this.conf?.proxy_temp_path;
    const folder = written === undefined ? process.getBuiltinModule("node:os").tmpdir() : decodeUtf8(written);
    const path = join(folder, `fengari-resty-proxy-${process.getBuiltinModule("node:crypto").randomUUID()}`);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const file = openSync(path, "wx+", 0o600);
    unlinkSync(path);
    const message = `an upstream response is buffered to a temporary file ${encodeUtf8(path)} while reading upstream`;
    this.request.log(LogLevel.Warn, message);
    return file;
  }
}
