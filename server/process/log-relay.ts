// A worker thread's log lines wait in the main thread's queues. There they keep their order, and outlive the thread.

import {
  type LogOutput,
  type LogRelay,
  type LogTarget,
  logToStandardError,
  openLog,
} from "../../runtime/stdlib/io/log/index.js";
import { waitingQueueCount } from "../../runtime/stdlib/io/log/queue.js";
import type { Bytes } from "../../runtime/vm/index.js";

/** A thread waits when this many bytes are on their way, since messages have no bound of their own. */
const MAX_IN_TRANSIT = 256 << 10;

/** Counters in shared memory. */
export interface RelayState {
  readonly bytesInTransit: Int32Array;
  readonly waitingQueueCount: Int32Array;
}

/** The main thread's end. */
export class LogReceiver {
  readonly state: RelayState = { bytesInTransit: new Int32Array(new SharedArrayBuffer(4)), waitingQueueCount };
  private readonly outputs = new Map<LogTarget, LogOutput>();

  receive(target: LogTarget, line: Bytes): void {
    try {
      const output = this.outputs.get(target) ?? openLog(target);
      this.outputs.set(target, output);
      output.write(line);
    } catch {
      // The named pipe was removed after the thread had opened it.
      logToStandardError(line);
    }
    Atomics.sub(this.state.bytesInTransit, 0, line.length);
    Atomics.notify(this.state.bytesInTransit, 0);
  }

  /** A line that comes later opens its target again. */
  close(): void {
    for (const output of this.outputs.values()) output.close();
    this.outputs.clear();
  }
}

/** The worker's end. */
export class LogSender implements LogRelay {
  private readonly namedPipes = new Set<Bytes>();

  constructor(
    private readonly state: RelayState,
    private readonly post: (target: LogTarget, line: Bytes) => void,
  ) {}

  isIdle(): boolean {
    return Atomics.load(this.state.bytesInTransit, 0) === 0 && Atomics.load(this.state.waitingQueueCount, 0) === 0;
  }

  send(target: LogTarget, line: Bytes): void {
    Atomics.add(this.state.bytesInTransit, 0, line.length);
    this.post(target, line);
    if (typeof target === "number" || this.namedPipes.has(target)) return this.waitUntilAtMost(MAX_IN_TRANSIT);
    // The main thread must have it open before this one closes it, or its reader would see the end.
    this.namedPipes.add(target);
    this.waitUntilAtMost(0);
  }

  private waitUntilAtMost(limit: number): void {
    const { bytesInTransit } = this.state;
    for (;;) {
      const bytes = Atomics.load(bytesInTransit, 0);
      if (bytes <= limit) return;
      Atomics.wait(bytesInTransit, 0, bytes);
    }
  }
}
