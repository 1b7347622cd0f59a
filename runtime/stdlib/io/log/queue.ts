import type { Bytes } from "../../../vm/index.js";
import { pauseBeforeRetry } from "../descriptor.js";

/** PIPE_BUF: a write of up to this size is never mixed with another writer's. */
export const ATOMIC_WRITE = 4096;
const CAPACITY = 16 << 20;
/** A reader that takes nothing from a full queue for this long has stopped. */
const STALL_MS = 1000;
const EXIT_TIMEOUT_MS = 10_000;
const MAX_RETRY_MS = 100;

/** A pipe or a socket that takes log lines. */
export interface Pipe {
  /** Gives how many bytes it took, which is 0 when it is full. It throws when it is broken. */
  writeSome(bytes: Buffer): number;
  /** Gets what a broken pipe did not take. */
  onError(error: unknown, lines: Bytes): void;
  onDropped(lineCount: number): void;
  /** The lines that were waiting are all gone. */
  onEmpty(): void;
}

/** Whole lines, of which the bytes from `start` to `end` are still to be written. */
interface Chunk {
  readonly buffer: Buffer;
  start: number;
  end: number;
  lineCount: number;
}

const waitingQueues = new Set<LogQueue>();

/** How many of this thread's queues hold lines, for other threads to read. */
export const waitingQueueCount = new Int32Array(new SharedArrayBuffer(4));

/**
 * The lines that a pipe's reader has not taken yet. When it is full, the writer waits for a reader that is slow, and
 * drops lines for one that has stopped.
 */
export class LogQueue {
  /** When the reader last took something, or lines began to wait, by `performance.now()`. */
  lastProgress = 0;
  private readonly chunks: Chunk[] = [];
  private size = 0;
  private dropped = 0;
  private isDiscarded = false;
  private fullSince: number | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly pipe: Pipe) {}

  get isEmpty(): boolean {
    return this.chunks.length === 0;
  }

  write(line: Bytes): void {
    if (this.isDiscarded) return;
    if (this.size >= CAPACITY && !this.waitForRoom()) {
      this.dropped++;
      return;
    }
    if (!this.isEmpty) return this.append(line);
    const buffer = Buffer.from(line, "latin1");
    let written: number;
    try {
      written = this.pipe.writeSome(buffer);
    } catch (error) {
      return this.pipe.onError(error, line);
    }
    if (written === buffer.length) return;
    this.append(line.slice(written));
    this.startWaiting();
  }

  /** Writes what the pipe takes now. */
  flush(): void {
    while (!this.isEmpty) {
      const chunk = this.chunks[0];
      let written: number;
      try {
        written = this.pipe.writeSome(chunk.buffer.subarray(chunk.start, chunk.end));
      } catch (error) {
        for (const { buffer, start, end } of this.chunks.splice(0)) {
          this.pipe.onError(error, buffer.toString("latin1", start, end));
        }
        break;
      }
      if (written === 0) return;
      this.lastProgress = performance.now();
      this.fullSince = undefined;
      chunk.start += written;
      if (chunk.start < chunk.end) continue;
      this.size -= chunk.buffer.length;
      this.chunks.shift();
    }
    this.stopWaiting();
  }

  /** Gives up on the reader for good. */
  discard(): void {
    this.isDiscarded = true;
    for (const chunk of this.chunks.splice(0)) this.dropped += chunk.lineCount;
    this.stopWaiting();
  }

  private append(line: Bytes): void {
    let chunk = this.chunks.at(-1);
    if (!chunk || chunk.end + line.length > chunk.buffer.length) {
      chunk = { buffer: Buffer.allocUnsafeSlow(Math.max(line.length, ATOMIC_WRITE)), start: 0, end: 0, lineCount: 0 };
      this.chunks.push(chunk);
      this.size += chunk.buffer.length;
    }
    chunk.end += chunk.buffer.write(line, chunk.end, "latin1");
    chunk.lineCount++;
  }

  private waitForRoom(): boolean {
    for (;;) {
      this.flush();
      if (this.size < CAPACITY) return true;
      this.fullSince ??= performance.now();
      if (performance.now() - this.fullSince > STALL_MS) return false;
      pauseBeforeRetry();
    }
  }

  private startWaiting(): void {
    if (waitingQueues.size === 0) process.on("exit", flushAtExit);
    waitingQueues.add(this);
    Atomics.store(waitingQueueCount, 0, waitingQueues.size);
    this.lastProgress = performance.now();
    this.retryLater();
  }

  private retryLater(): void {
    // The longer the reader has been silent, the less often it is tried.
    const delay = Math.min((performance.now() - this.lastProgress) / 2, MAX_RETRY_MS);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.flush();
      if (!this.isEmpty) this.retryLater();
    }, delay).unref();
  }

  private stopWaiting(): void {
    if (!waitingQueues.delete(this)) return;
    Atomics.store(waitingQueueCount, 0, waitingQueues.size);
    if (waitingQueues.size === 0) process.off("exit", flushAtExit);
    clearTimeout(this.timer);
    const { dropped } = this;
    this.size = this.dropped = 0;
    this.fullSince = undefined;
    if (dropped > 0) this.pipe.onDropped(dropped);
    if (this.isEmpty) this.pipe.onEmpty();
  }
}

/**
 * One step of emptying the queues before an exit that began at `since`. It gives up on a reader that has taken nothing
 * for `timeout` milliseconds, and tells whether all are empty.
 */
export function flushLogQueues(since: number, timeout: number): boolean {
  for (const queue of [...waitingQueues]) {
    queue.flush();
    if (performance.now() - Math.max(since, queue.lastProgress) >= timeout) queue.discard();
  }
  return waitingQueues.size === 0;
}

function flushAtExit(): void {
  const since = performance.now();
  while (!flushLogQueues(since, EXIT_TIMEOUT_MS)) pauseBeforeRetry();
}
