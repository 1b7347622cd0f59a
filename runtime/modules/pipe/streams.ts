// A child's standard streams. One light thread at a time may wait on each.

import type { Readable, Writable } from "node:stream";
import { failure } from "../../ngx/failure.js";
import { CLOSED } from "../../ngx/socket/held-socket.js";
import type { Reader } from "../../ngx/socket/input/inbox.js";
import { Connection } from "../../ngx/socket/network/connection.js";
import { afterTimeout } from "../../ngx/socket/network/timeout.js";
import { hasRoomFor } from "../../ngx/socket/stream-socket.js";
import type { Runtime } from "../../request/runtime.js";
import type { Cancel } from "../../scheduler/clock.js";
import type { Bytes, Results } from "../../vm/index.js";

/** Input goes out in pieces of this size, so that the timeout measures progress and not the whole. */
const WRITE_PIECE = 64 * 1024;

export const DEFAULT_TIMEOUT = 10_000;

interface Waiting {
  finish(results: Results): void;
  /** Starts the timeout again. */
  progress(): void;
}

/** Something that one thread may wait for, up to a timeout. */
export class Waitable {
  /** In milliseconds; 0 is for ever. */
  timeout = DEFAULT_TIMEOUT;
  protected waiting: Waiting | undefined = undefined;
  private onError: (error: Bytes) => Results = failure;

  constructor(protected readonly runtime: Runtime) {}

  get isBusy(): boolean {
    return this.waiting !== undefined;
  }

  /** `onError` makes the results of a wait that is cut short. */
  suspend(start?: (waiting: Waiting) => void, onError = failure): Results {
    return this.runtime.thread.suspend((resume) => {
      let cancelTimer: Cancel | undefined;
      const stop = (): void => {
        cancelTimer?.();
        this.waiting = undefined;
        this.onError = failure;
      };
      const waiting: Waiting = {
        finish(results) {
          stop();
          resume(results);
        },
        progress: () => {
          cancelTimer?.();
          if (this.timeout > 0)
            cancelTimer = afterTimeout(this.runtime.clock, this.timeout, () => this.fail("timeout"));
        },
      };
      this.waiting = waiting;
      this.onError = onError;
      waiting.progress();
      start?.(waiting);
      return stop;
    });
  }

  finish(results: Results): void {
    this.waiting?.finish(results);
  }

  fail(error: Bytes): void {
    this.waiting?.finish(this.onError(error));
  }
}

export class ChildInput extends Waitable {
  constructor(
    runtime: Runtime,
    private readonly stream: Writable,
  ) {
    super(runtime);
    // A write's callback hears of it too.
    stream.on("error", () => {});
  }

  write(data: Bytes): Results {
    const { stream } = this;
    if (this.isBusy) return failure("pipe busy writing");
    let sent = 0;
    const pump = (): Results | undefined => {
      while (sent < data.length && stream.writable) {
        stream.write(data.slice(sent, (sent += WRITE_PIECE)), "latin1");
        if (stream.writableLength > 0 && !stream.errored) return undefined;
      }
      return stream.writable ? data.length : CLOSED;
    };
    const awaitPiece = (waiting: Waiting): void => {
      stream.write("", (error) => {
        if (this.waiting !== waiting) return;
        const results = error ? CLOSED : pump();
        if (results !== undefined) return waiting.finish(results);
        waiting.progress();
        awaitPiece(waiting);
      });
    };
    return pump() ?? this.suspend(awaitPiece);
  }

  /** `reason` is for the thread that is writing. */
  close(reason: Bytes): void {
    this.fail(reason);
    this.stream.destroy();
  }
}

export class ChildOutput extends Waitable {
  private readonly connection: Connection;
  private isClosed = false;

  constructor(runtime: Runtime, stream: Readable) {
    super(runtime);
    this.connection = new Connection(stream);
  }

  get available(): number {
    return this.connection.inbox.size;
  }

  read(reader: Reader): Results {
    const { connection } = this;
    if (this.isClosed) return CLOSED;
    if (this.isBusy) return failure("pipe busy reading");
    const results = () => reader.results(reader.complete || reader.readsToEnd ? undefined : "closed");
    if (connection.feed(reader)) return results();
    let received = 0;
    const listen = (waiting: Waiting): void => {
      connection.onInput = () => {
        if (this.waiting !== waiting) return;
        if (!hasRoomFor(this.runtime, (received += connection.inbox.size))) waiting.finish(failure("no memory"));
        else if (connection.feed(reader)) waiting.finish(results());
        else waiting.progress();
      };
    };
    return this.suspend(listen, (error) => reader.results(error));
  }

  /** `reason` is for the thread that is reading. */
  close(reason: Bytes): void {
    this.isClosed = true;
    this.connection.stream.destroy();
    this.fail(reason);
  }
}
