import { readSync, writeSync } from "node:fs";
import { bufferFromBytes, type Bytes } from "../../vm/index.js";
import { isSystemError } from "../system-error.js";

const RETRY_MILLISECONDS = 2;

/** Whether a transfer failed only for now. */
export const wouldBlock = (thrown: unknown): boolean =>
  isSystemError(thrown) && (thrown.code === "EAGAIN" || thrown.code === "EINTR");

/** Blocks the thread for a moment: Node cannot wait for a descriptor without its event loop. */
export function pauseBeforeRetry(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MILLISECONDS);
}

/** Waits as C's blocking calls do, even on a standard stream that Node or a parent has made non-blocking. */
function blocking(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (thrown) {
      if (!wouldBlock(thrown)) throw thrown;
      pauseBeforeRetry();
    }
  }
}

const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/** The next bytes, and none at the end. A null position is the descriptor's own. */
export function readSome(descriptor: number, position: number | null): Bytes {
  const count = blocking(() => readSync(descriptor, scratch, 0, scratch.length, position));
  return scratch.toString("latin1", 0, count);
}

export function writeAll(descriptor: number, bytes: Bytes, position: number | null = null): void {
  const buffer = bufferFromBytes(bytes);
  for (let done = 0; done < buffer.length;) {
    const at = position === null ? null : position + done;
    done += blocking(() => writeSync(descriptor, buffer, done, buffer.length - done, at));
  }
}
