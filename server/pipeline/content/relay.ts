import type { Readable } from "node:stream";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { abort, finish } from "../phases/ending.js";

export interface RelayOptions {
  /** Sends each piece on at once. */
  readonly flushes?: boolean;
  /** Waits for this many bytes. Body filters count on getting a small body in one piece, as they do in nginx. */
  readonly gathers: number;
  /** The last piece comes with the end of the body, instead of before it. */
  readonly endsWithData?: boolean;
  /** Told when the source is being waited for, and when it is not because the receiver is behind. */
  readonly onWaiting?: (isWaiting: boolean) => void;
  readonly onRead?: (length: number) => void;
  readonly onError: (error: Error) => void;
}

/** Sends a stream as the body of a response that has started, no faster than it is taken, and ends the request. */
export function relay(exchange: Exchange, source: Readable, options: RelayOptions): Cancel {
  const { flushes, gathers, endsWithData, onWaiting, onRead, onError } = options;
  const { output, outlet } = exchange;
  let gathered: Bytes = "";
  let isBehind = false;
  let stopWaiting: Cancel | void;
  const passOn = (): boolean => {
    const piece = gathered;
    gathered = "";
    return piece === "" || output.write(piece);
  };
  const caughtUp = (error?: Bytes): void => {
    if (error !== undefined) return abort(exchange);
    isBehind = false;
    onWaiting?.(true);
    exchange.guard(read);
  };
  const read = (): void => {
    const chunk = isBehind ? null : (source.read() as Buffer | null);
    if (chunk === null) return;
    onRead?.(chunk.length);
    gathered += bytesFromBuffer(chunk);
    if (gathered.length < gathers) return caughtUp();
    if (!passOn() || (flushes && !outlet.flush())) return abort(exchange);
    isBehind = true;
    onWaiting?.(false);
    stopWaiting = outlet.whenDrained(caughtUp);
  };
  const end = (): boolean => (endsWithData ? output.end(gathered) : passOn() && output.end());
  source.on("readable", () => exchange.guard(read));
  source.on("end", () => exchange.guard(() => (end() ? finish(exchange) : abort(exchange))));
  source.on("error", (error) => exchange.guard(() => (passOn() ? onError(error) : abort(exchange))));
  return () => {
    stopWaiting?.();
    source.destroy();
  };
}
