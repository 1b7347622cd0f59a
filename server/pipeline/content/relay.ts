import type { Readable } from "node:stream";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { bytesFromBuffer } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { abort, finish } from "../phases/ending.js";

export interface RelayOptions {
  /** Sends each piece on at once. */
  readonly flushes?: boolean;
  /** Told when the source is being waited for, and when it is not because the receiver is behind. */
  readonly onWaiting?: (isWaiting: boolean) => void;
  readonly onError: (error: Error) => void;
}

/** Sends a stream as the body of a response that has started, no faster than it is taken, and ends the request. */
export function relay(exchange: Exchange, source: Readable, { flushes, onWaiting, onError }: RelayOptions): Cancel {
  let stopWaiting: Cancel | void;
  source.on("data", (chunk: Buffer) =>
    exchange.guard(({ output, outlet }) => {
      if (!output.write(bytesFromBuffer(chunk)) || (flushes && !outlet.flush())) return abort(exchange);
      source.pause();
      onWaiting?.(false);
      stopWaiting = outlet.whenDrained((error) => {
        if (error !== undefined) return abort(exchange);
        onWaiting?.(true);
        source.resume();
      });
    }),
  );
  source.on("end", () => exchange.guard(({ output }) => (output.end() ? finish(exchange) : abort(exchange))));
  source.on("error", (error) => exchange.guard(() => onError(error)));
  return () => {
    stopWaiting?.();
    source.destroy();
  };
}
