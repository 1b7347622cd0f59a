import { type Bytes, parseNumber, reserveMemory, type Results, substring, tick } from "../../vm/index.js";
import { systemError } from "../system-error.js";
import type { Device, Whence } from "./device.js";

type Buffering = "full" | "line" | "no";

export interface Access {
  readonly readable: boolean;
  readonly writable: boolean;
}

const WRITE_BUFFER_SIZE = 4096;
const MAX_NUMBER_LENGTH = 1024;

/** Whatever may still become a number, as `fscanf` consumes it. */
const NUMBER_START =
  /^[-+]?(?:0x[\da-f]*(?:\.[\da-f]*)?(?:p[-+]?\d*)?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d*)?|\.|inf(?:inity)?|in?|n(?:an?)?)?/i;

/** Streams with unwritten bytes. They are written when Lua next gives way to the event loop, or the process exits. */
const unflushed = new Set<Stream>();
let flushScheduled = false;

/** Lets other readers, and other processes, see all that was written. */
export function flushStreams(): void {
  for (const stream of unflushed) stream.flushInBackground();
}

function scheduleFlush(stream: Stream): void {
  unflushed.add(stream);
  if (flushScheduled) return;
  flushScheduled = true;
  process.once("exit", flushStreams);
  queueMicrotask(() => {
    flushScheduled = false;
    process.off("exit", flushStreams);
    flushStreams();
  });
}

/** C's `FILE`: a device with buffers. Each method throws Node's system errors. */
export class Stream {
  buffering: Buffering = "full";
  closed = false;
  private input: Bytes = "";
  private consumed = 0;
  private output: Bytes = "";
  /** The failure of a write that nobody was waiting for; the next flush reports it. */
  private lateFailure: unknown = undefined;

  constructor(
    private readonly device: Device,
    private readonly access: Access,
  ) {}

  /** Up to `count` bytes; undefined at the end of the file. */
  read(count: number): Bytes | undefined {
    if (!this.fill()) return undefined;
    let bytes = this.take(count);
    while (bytes.length < count && this.fill()) {
      bytes += this.take(count - bytes.length);
      reserveMemory(bytes.length);
    }
    return bytes;
  }

  readLine(keepEnd: boolean): Bytes | undefined {
    let line: Bytes | undefined;
    while (this.fill()) {
      const end = this.input.indexOf("\n", this.consumed);
      line = (line ?? "") + this.take(end < 0 ? Infinity : end - this.consumed);
      reserveMemory(line.length);
      if (end < 0) continue;
      this.consumed++;
      return keepEnd ? `${line}\n` : line;
    }
    return line;
  }

  readNumber(): number | undefined {
    while (this.fill() && /[\t-\r ]/.test(this.input[this.consumed])) this.consumed++;
    for (;;) {
      const [text] = NUMBER_START.exec(this.input.slice(this.consumed, this.consumed + MAX_NUMBER_LENGTH))!;
      const more = this.consumed + text.length === this.input.length ? this.device.read() : "";
      if (more === "") return parseNumber(this.take(text.length).replace(/(?<!x.*)e[-+]?$|p[-+]?$/i, ""));
      this.input = text + more;
      this.consumed = 0;
    }
  }

  write(bytes: Bytes): void {
    if (!this.access.writable) throw systemError("EBADF");
    if (this.consumed < this.input.length) this.seek("cur", 0);
    const wasEmpty = this.output === "";
    this.output += bytes;
    const isDue = this.buffering === "no" || (this.buffering === "line" && bytes.includes("\n"));
    if (isDue || this.output.length >= WRITE_BUFFER_SIZE) this.flush();
    else if (wasEmpty) scheduleFlush(this);
  }

  flush(): void {
    const { output, lateFailure } = this;
    this.output = "";
    this.lateFailure = undefined;
    unflushed.delete(this);
    if (output !== "") this.device.write(output);
    if (lateFailure !== undefined) throw lateFailure;
  }

  flushInBackground(): void {
    try {
      this.flush();
    } catch (failure) {
      this.lateFailure = failure;
    }
  }

  seek(whence: Whence, offset: number): number {
    this.flush();
    const readAhead = this.input.length - this.consumed;
    const position = this.device.seek(whence, whence === "cur" ? offset - readAhead : offset);
    this.input = "";
    this.consumed = 0;
    return position;
  }

  close(): Results {
    this.closed = true;
    this.flushInBackground();
    const results = this.device.close();
    if (this.lateFailure !== undefined) throw this.lateFailure;
    return results;
  }

  /** Whether there is a byte to take. */
  private fill(): boolean {
    if (this.consumed < this.input.length) return true;
    if (!this.access.readable) throw systemError("EBADF");
    tick();
    this.flush();
    this.input = this.device.read();
    this.consumed = 0;
    return this.input !== "";
  }

  private take(count: number): Bytes {
    const start = this.consumed;
    this.consumed = Math.min(start + count, this.input.length);
    return substring(this.input, start, this.consumed);
  }
}
