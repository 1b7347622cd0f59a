import type { Readable } from "node:stream";
import { BodyWriter } from "../../runtime/request/body.js";
import { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import type { Exchange } from "../core/exchange.js";

/** A client's body on its way into the request. It can be read in several goes, since a reader may be cancelled. */
export class BodyReader {
  isComplete = false;
  private readonly writer: BodyWriter;

  constructor(
    private readonly exchange: Exchange,
    private readonly source: Readable,
    /** What comes after this many bytes is dropped. */
    private readonly wanted: number,
  ) {
    // In HTTP/1, nginx stretches the buffer by up to a quarter for a body whose length it knows.
    const size = exchange.settings.client_body_buffer_size;
    const stretch = exchange.request.httpVersion < 2 ? Math.floor(size / 4) : 1;
    this.writer = new BodyWriter(exchange.request, wanted < size + stretch ? wanted : size);
  }

  get size(): number {
    return this.writer.size;
  }

  /** `done` gets the HTTP status of a failure. */
  read(done: (failure?: number) => void): Cancel {
    const { source, writer } = this;
    const { request, settings } = this.exchange;
    const limit = settings.client_max_body_size;
    // A client's patience is real time, whatever clock Lua runs on.
    const timer = setTimeout(() => fail(408, LogLevel.Info, "client timed out"), settings.client_body_timeout);
    const stop = () => {
      clearTimeout(timer);
      source.off("data", onData).off("end", onEnd).off("close", onClose).pause();
    };
    const fail = (status: number, level: LogLevel, message: Bytes) => {
      stop();
      request.log(level, message);
      request.bodyState = "discarded";
      done(status);
    };
    const store = (write: () => void): boolean => {
      try {
        write();
        return true;
      } catch (error) {
        fail(500, LogLevel.Crit, encodeUtf8(`cannot store the request body: ${(error as Error).message}`));
        return false;
      }
    };
    const onData = (chunk: Buffer | string) => {
      const bytes = (typeof chunk === "string" ? Buffer.from(chunk) : chunk).subarray(0, this.wanted - writer.size);
      timer.refresh();
      if (limit === 0 || writer.size + bytes.length <= limit) return void store(() => writer.append(bytes));
      fail(413, LogLevel.Error, `client intended to send too large chunked body: ${writer.size}+${bytes.length} bytes`);
    };
    const onEnd = () => {
      stop();
      this.isComplete = true;
      if (store(() => writer.finish())) done();
    };
    const onClose = () => fail(400, LogLevel.Info, "client prematurely closed connection");

    if (source.readableEnded) onEnd();
    else if (source.destroyed) onClose();
    else source.on("data", onData).on("end", onEnd).on("close", onClose).resume();
    return stop;
  }
}
