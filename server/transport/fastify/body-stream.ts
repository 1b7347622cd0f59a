import { Readable } from "node:stream";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";

/** A response's body as the stream that `onSend` hooks get. It reads nothing ahead, so its writer feels the client. */
export class BodyStream extends Readable {
  private pending: Bytes = "";
  private state: "open" | "ended" | "cut" = "open";
  /** The reader has taken all that was added, and asks for more. */
  private isWanted = false;
  private readonly waiting = new Set<() => void>();

  constructor() {
    super({ highWaterMark: 0 });
    // A cut is an error to whoever reads, and nobody may be reading.
    this.on("error", () => {});
    this.once("close", () => this.wake());
  }

  add(data: Bytes): void {
    this.pending += data;
    this.supply();
  }

  /** Follows what was added with the end, or with an error, so that no hook takes a part for the whole. */
  finish(state: "ended" | "cut"): void {
    if (this.state === "open") this.state = state;
    this.supply();
  }

  /** Takes back what has not been read. */
  takePending(): Bytes {
    const { pending } = this;
    this.pending = "";
    return pending;
  }

  /** Calls back once the reader has dealt with all that was added, or has gone. */
  whenRead(done: () => void): Cancel | void {
    if (this.isWanted || this.destroyed) return done();
    this.waiting.add(done);
    return () => void this.waiting.delete(done);
  }

  override _read(): void {
    this.isWanted = true;
    this.supply();
    if (this.isWanted) this.wake();
  }

  private supply(): void {
    if (!this.isWanted || (this.pending === "" && this.state === "open")) return;
    this.isWanted = false;
    if (this.pending !== "") this.push(bufferFromBytes(this.takePending()));
    else if (this.state === "ended") this.push(null);
    else this.destroy(new Error("the response was cut"));
  }

  private wake(): void {
    for (const done of [...this.waiting]) if (this.waiting.delete(done)) done();
  }
}
