import { finished, type Readable } from "node:stream";
import { type Bytes, bytesFromBuffer, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Sink } from "../../core/transport.js";

export const payloadBytes = (data: string | Uint8Array): Bytes =>
  typeof data === "string" ? encodeUtf8(data) : bytesFromBuffer(Buffer.from(data.buffer, data.byteOffset, data.length));

/**
 * Writes what the `onSend` hooks have made of a stream, as fast as the client takes it. `source` is the stream that
 * they were given, if any. `done` may be called more than once.
 */
export function pipePayload(
  payload: Readable,
  source: Readable | undefined,
  sink: Sink,
  done: (error?: Error | null) => void,
): void {
  sink.flush();
  finished(payload, { writable: false }, done);
  // A hook that has used `pipe` passes no error on.
  if (source && source !== payload) finished(source, (error) => error && setImmediate(done, error));
  payload.on("data", (chunk: string | Uint8Array) => {
    if (!sink.write(payloadBytes(chunk)) || !sink.flush()) return;
    payload.pause();
    sink.whenDrained(() => payload.resume());
  });
  payload.resume();
}
