import type { Readable } from "node:stream";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import type { Exchange, Resume } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";

export interface RelayOptions {
  /** Sends each piece on at once. */
  readonly flushes: boolean;
  /** Waits for this many bytes. Body filters count on getting a small body in one piece, as they do in nginx. */
  readonly gathers: number;
  /** Told when the source is being waited for, and when it is not because the receiver is behind. */
  onWaiting(isWaiting: boolean): void;
  onRead(length: number): void;
  onError(error: Error): Outcome;
}

/** Sends a stream as the body of a response that has started, no faster than it is taken, and ends the request. */
export function relay(exchange: Exchange, resume: Resume, source: Readable, options: RelayOptions): Cancel {
  const { output } = exchange;
  let gathered: Bytes = "";
  let isBehind = false;
  let stopWaiting: Cancel | void;
  const passOn = (): boolean => {
    const piece = gathered;
    gathered = "";
    return piece === "" || output.write(piece);
  };
  const caughtUp = (error?: Bytes): void => {
    if (error !== undefined) return resume(abort);
    isBehind = false;
    options.onWaiting(true);
    resume(read);
  };
  const read = (): Outcome => {
    const chunk = isBehind ? null : (source.read() as Buffer | null);
    if (chunk === null) return "wait";
    options.onRead(chunk.length);
    gathered += bytesFromBuffer(chunk);
    if (gathered.length < options.gathers) caughtUp();
    else if (!passOn() || (options.flushes && !output.toClient.flush())) return abort(exchange);
    else {
      isBehind = true;
      options.onWaiting(false);
      stopWaiting = output.whenDrained(caughtUp);
    }
    return "wait";
  };
  source.on("readable", () => resume(read));
  source.on("end", () => resume(() => (passOn() && output.end() ? "done" : abort(exchange))));
  source.on("error", (error) => resume(() => (passOn() ? options.onError(error) : abort(exchange))));
  return () => {
    stopWaiting?.();
    source.destroy();
  };
}
