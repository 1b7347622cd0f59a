import type { Readable } from "node:stream";
import { Inbox, type Reader } from "../input/inbox.js";

/** With this much unread, the stream is paused and the peer feels back-pressure. */
const INBOX_LIMIT = 64 * 1024;

/** A stream with the bytes read ahead from it. It outlives its cosocket when it goes into a pool. */
export class Connection<Stream extends Readable = Readable> {
  readonly inbox = new Inbox();
  /** Nothing more will arrive. */
  ended = false;
  /** Why, unless the peer simply finished. */
  failure: Error | undefined = undefined;
  reusedTimes = 0;
  /** The values of `setoption` that Node cannot read back. */
  options: Map<string, number> | undefined = undefined;
  /** Told of new bytes and of the end. */
  onInput: (() => void) | undefined = undefined;
  private paused = false;

  constructor(public stream: Stream) {
    this.attach(stream);
  }

  /** Gives the reader what has arrived. True when there is no more for it to wait for. */
  feed(reader: Reader): boolean {
    this.inbox.feed(reader);
    if (this.paused && this.inbox.size === 0) {
      this.paused = false;
      this.stream.resume();
    }
    return reader.complete || this.ended;
  }

  /** Listens to this stream from now on. */
  attach(stream: Stream): void {
    this.stream = stream;
    stream.on("data", this.arrived).on("end", this.finished).on("close", this.finished);
    stream.on("error", this.failed).resume();
  }

  /** Stops listening, but for errors: one that nobody hears ends the process. */
  detach(): void {
    this.stream.off("data", this.arrived).off("end", this.finished).off("close", this.finished);
  }

  /** Lets go of the stream for good. Whoever still waits hears of it in a later tick, not inside the caller. */
  abandon(): void {
    this.detach();
    this.ended = true;
    if (this.onInput !== undefined) process.nextTick(this.finished);
  }

  private readonly arrived = (chunk: Buffer): void => {
    this.inbox.add(chunk);
    this.onInput?.();
    if (this.inbox.size < INBOX_LIMIT) return;
    this.paused = true;
    this.stream.pause();
  };

  private readonly finished = (): void => {
    this.ended = true;
    this.onInput?.();
  };

  private readonly failed = (error: Error): void => {
    this.failure ??= error;
    this.finished();
  };
}
