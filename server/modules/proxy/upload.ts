import { createReadStream } from "node:fs";
import { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { finished, type Readable } from "node:stream";
import { LogLevel } from "../../../runtime/request/log.js";
import { type Bytes, bytesFromBuffer, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Handler, Outcome } from "../../core/handler.js";
import type { Outgoing } from "./request.js";
import { Timeout } from "./timeout.js";

export interface UploadListener {
  onSent(): Outcome;
  /** The upstream has taken nothing for `proxy_send_timeout`. */
  onStalled(): Outcome;
}

const LAST_CHUNK = "0\r\n\r\n";

const asChunk = (data: Bytes): Bytes => data && `${data.length.toString(16)}\r\n${data}\r\n`;

/** Whether all that is left of a client's body waits in the stream. Only HTTP/1 tells before the stream's end. */
export const hasArrived = (stream: Readable): boolean => stream instanceof IncomingMessage && stream.complete;

/** Writes a request to an upstream's socket, no faster than that takes it. */
export class Upload {
  isComplete = false;
  private readonly timeout: Timeout;
  /** It goes out together with what there is of the body. */
  private head: Bytes;
  private isWriting = false;
  private isStopped = false;
  private stopReading: (() => void) | undefined = undefined;
  private bodyRead = 0;

  constructor(
    private readonly request: Outgoing,
    private readonly socket: Socket,
    private readonly listener: UploadListener,
  ) {
    this.timeout = new Timeout(request.resume);
    this.head = request.head;
  }

  start(): Outcome {
    const { body } = this.request;
    if (body && "stream" in body) {
      return this.readFrom(body.stream, (exchange) => giveUp(exchange, 400, "client prematurely closed connection"));
    }
    if (body?.file === undefined) return this.writeLast(body?.data ?? "");
    return this.readFrom(createReadStream(body.file), ({ request }) => {
      request.log(LogLevel.Crit, encodeUtf8(`cannot read the request body from "${body.file}"`));
      return 500;
    });
  }

  stop(): void {
    this.isStopped = true;
    this.timeout.stop();
    this.stopReading?.();
  }

  private get isStreamed(): boolean {
    return this.request.body !== undefined && "stream" in this.request.body;
  }

  private step(handler: Handler): void {
    if (!this.isStopped) this.request.resume(handler);
  }

  /** A write that fails is reported by the connection. */
  private write(data: Bytes, next: Handler): Outcome {
    this.isWriting = true;
    this.socket.write(this.head + data, "latin1", (error) => {
      this.isWriting = false;
      if (!error) this.step(next);
    });
    this.head = "";
    // Most writes are over at once, and need no timer.
    if (this.socket.writableLength === 0) this.timeout.stop();
    else this.timeout.start(this.request.timeouts.send, () => this.listener.onStalled());
    return "wait";
  }

  private writeLast(data: Bytes): Outcome {
    const { socket } = this;
    const finish: Handler = () => {
      this.isComplete = true;
      this.stop();
      return this.listener.onSent();
    };
    this.stopReading?.();
    // A callback costs a tick, so only a write that has to wait gets one, from an empty write behind it.
    socket.write(this.head + data, "latin1");
    this.head = "";
    return socket.writableLength === 0 && socket.writable ? finish(this.request.exchange) : this.write("", finish);
  }

  /** `onShort` is for a source that fails, or ends before the body's length. */
  private readFrom(source: Readable, onShort: Handler): Outcome {
    let soon: NodeJS.Immediate | undefined;
    const passOn = () => this.passOn(source, onShort);
    // By the next turn the whole packet has been parsed, so its pieces go on as one.
    const schedule = () => {
      clearImmediate(soon);
      soon = setImmediate(() => this.step(passOn));
    };
    const stopWatching = finished(source, { writable: false }, (error) => (error ? this.step(onShort) : schedule()));
    source.on("readable", schedule);
    this.stopReading = () => {
      clearImmediate(soon);
      stopWatching();
      source.off("readable", schedule);
      if (!this.isStreamed) source.on("error", () => {}).destroy();
    };
    return passOn();
  }

  private passOn(source: Readable, onShort: Handler): Outcome {
    if (this.isWriting) return "wait";
    const { exchange, body } = this.request;
    const size = body?.size;
    const chunk = source.read() as Buffer | string | null;
    const data = typeof chunk === "string" ? encodeUtf8(chunk) : chunk ? bytesFromBuffer(chunk) : "";
    const before = this.bodyRead;
    this.bodyRead += data.length;
    if (this.isStreamed) exchange.client.streamedBytes += data.length;
    const limit = exchange.settings.client_max_body_size;
    if (size === undefined && limit > 0 && this.bodyRead > limit) {
      const amount = `${before}+${data.length} bytes`;
      exchange.request.log(LogLevel.Error, `client intended to send too large chunked body: ${amount}`);
      return 413;
    }
    // Bytes past the stated length would be taken for a second request.
    if (size !== undefined && this.bodyRead >= size) return this.writeLast(data.slice(0, size - before));
    if (source.readableEnded || (hasArrived(source) && source.readableLength === 0)) {
      return size === undefined ? this.writeLast(asChunk(data) + LAST_CHUNK) : onShort(exchange);
    }
    if (data === "" && (this.head === "" || !this.isStreamed)) return this.waitForSource();
    return this.write(size === undefined ? asChunk(data) : data, () => this.passOn(source, onShort));
  }

  private waitForSource(): Outcome {
    const { client_body_timeout: patience } = this.request.exchange.settings;
    if (!this.isStreamed) this.timeout.stop();
    else this.timeout.start(patience, (exchange) => giveUp(exchange, 408, "client timed out"));
    return "wait";
  }
}

function giveUp(exchange: Exchange, status: number, message: Bytes): Outcome {
  exchange.request.log(LogLevel.Info, message);
  return abort(exchange, status);
}
