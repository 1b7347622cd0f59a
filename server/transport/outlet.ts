import type { ServerResponse } from "node:http";
import type { Duplex, Writable } from "node:stream";
import { HeaderList } from "../../runtime/request/header-list.js";
import { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "../core/exchange.js";
import { NO_CONNECTION, type Outlet } from "../core/transport.js";
import type { Incoming } from "./incoming.js";

export type OnRelease = (outlet: HttpOutlet) => void;

/** The length's hexadecimal digits, and two line ends. */
const chunkOverhead = (length: number): number => Math.max((35 - Math.clz32(length)) >> 2, 1) + 4;

function fieldsOf(list: HeaderList): Record<string, Bytes[]> {
  const fields: Record<string, Bytes[]> = Object.create(null);
  list.forEach((value, name) => (fields[name.toLowerCase()] ??= []).push(value));
  return fields;
}

/**
 * The writing side of a request: what is the same in every version of HTTP. Like nginx, it gathers `postpone_output`
 * bytes before it sends any.
 */
export abstract class HttpOutlet implements Outlet {
  exchange!: Exchange;
  /** Its index among the site's active requests, or -1. */
  index = -1;
  protected readonly response: ServerResponse;
  /** How much more the Content-Length allows. */
  protected room = Infinity;
  protected isEnded = false;
  protected isChunked = false;
  /** Something has been passed on to Node. */
  protected hasSent = false;
  private pending: Bytes = "";
  /** What `pending` comes to on the wire. */
  private pendingSize = 0;
  private unfinishedWrites = 0;
  private isWatched = false;
  private hasTimedOut = false;
  private onDrained: ((error?: Bytes) => void) | undefined = undefined;

  constructor(
    protected readonly incoming: Incoming,
    private readonly onRelease: OnRelease,
  ) {
    this.response = incoming.response;
  }

  /** Gives Node the head, and returns its lines. */
  protected abstract writeHead(exchange: Exchange): Bytes[];

  /** Sends the head, with no body yet. */
  protected abstract flushHead(): void;

  /** Drops the response at once. */
  destroy(): void {
    this.response.destroy();
  }

  head(exchange: Exchange): boolean {
    const { status, headers, headerOnly } = exchange.request.response;
    if (status < 100 || status > 999) {
      exchange.request.log(LogLevel.Error, `the status ${status} cannot be sent: it must have three digits`);
      return false;
    }
    const length = headerOnly ? undefined : headers.get("Content-Length");
    if (length !== undefined && /^\d+$/.test(length)) this.room = Number(length);
    else if (length !== undefined) headers.delete("Content-Length");
    this.response.sendDate = false;
    exchange.output.sentHeaders = new HeaderList(this.writeHead(exchange));
    return !this.isGone && (!headerOnly || this.end(""));
  }

  write(chunk: Bytes): boolean {
    if (this.isGone) return false;
    // Bytes past the stated length would be taken for the next response.
    if (chunk.length > this.room) chunk = chunk.slice(0, this.room);
    if (chunk === "") return true;
    this.room -= chunk.length;
    // As in nginx, each write is a chunk of its own.
    this.pending += this.frame(chunk);
    this.pendingSize += chunk.length + (this.isChunked ? chunkOverhead(chunk.length) : 0);
    return this.pendingSize < this.exchange.settings.postpone_output || this.send();
  }

  flush(): boolean {
    return this.send();
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    if (this.isGone) return done(this.failure);
    if (this.unfinishedWrites === 0) return done();
    let isWanted = true;
    this.afterDrain((error) => {
      if (isWanted) done(error);
    });
    return () => (isWanted = false);
  }

  end(last: Bytes): boolean {
    if (this.isEnded) return true;
    if (last !== "" && !this.write(last)) return false;
    if (this.isGone) return false;
    // A body that falls short of its length is flushed, and cut when the request ends.
    if (this.room > 0 && this.room !== Infinity) return this.flush();
    this.isEnded = this.hasSent = true;
    if (this.isChunked) this.pendingSize += chunkOverhead(0);
    this.writeLast(this.takePending());
    return true;
  }

  takeConnection(): Duplex | Bytes {
    return NO_CONNECTION;
  }

  settle(done: () => void): void {
    if (!this.isEnded) this.cut();
    if (!this.isEnded || this.response.writableFinished || this.isGone) return done();
    this.afterDrain(done);
    this.sink.once("finish", () => this.drained());
  }

  release(): void {
    const { raw, body } = this.incoming;
    if (!raw.complete && this.exchange.request.bodyState !== "unread") body.resume();
    this.onRelease(this);
  }

  protected get isGone(): boolean {
    return this.response.destroyed;
  }

  /** What emits "finish" once the whole response has been written. */
  protected get sink(): Writable {
    return this.response;
  }

  /** A piece of the body as Node is to get it. */
  protected frame(data: Bytes): Bytes {
    return data;
  }

  protected writeLast(data: Bytes): void {
    const { trailers } = this.exchange.output;
    if (trailers) this.response.addTrailers(fieldsOf(trailers));
    this.response.end(data, "latin1");
  }

  /** Ends a response that is not complete. */
  protected cut(): void {
    this.destroy();
  }

  /** Starts `send_timeout`, which is to call `timedOut`. */
  protected startTimer(): void {}

  protected stopTimer(): void {}

  protected timedOut(): void {
    this.hasTimedOut = true;
    this.exchange.request.log(LogLevel.Info, "client timed out (110: Connection timed out) while sending to client");
    this.destroy();
  }

  private drained(): void {
    const { onDrained } = this;
    this.onDrained = undefined;
    onDrained?.(this.failure);
  }

  private send(): boolean {
    if (this.isEnded) return true;
    if (this.isGone) return false;
    if (this.pending !== "") {
      this.unfinishedWrites++;
      if (!this.response.write(this.takePending(), "latin1", () => this.wrote())) this.limitWait();
    } else if (!this.hasSent && this.response.headersSent) this.flushHead();
    this.hasSent = this.response.headersSent;
    return true;
  }

  private takePending(): Bytes {
    const { pending } = this;
    this.exchange.output.bodyBytesSent += this.pendingSize;
    this.pending = "";
    this.pendingSize = 0;
    return pending;
  }

  private get failure(): Bytes | undefined {
    if (this.hasTimedOut) return "timeout";
    return this.isGone ? "client aborted" : undefined;
  }

  private afterDrain(callback: (error?: Bytes) => void): void {
    const earlier = this.onDrained;
    this.onDrained = (error) => {
      earlier?.(error);
      callback(error);
    };
    this.limitWait();
  }

  private limitWait(): void {
    this.startTimer();
    if (!this.isWatched) this.response.once("close", () => this.drained());
    this.isWatched = true;
  }

  private wrote(): void {
    if (--this.unfinishedWrites > 0 && !this.isGone) return;
    if (this.isEnded && this.exchange.finished) return;
    if (!this.isEnded) this.stopTimer();
    this.drained();
  }
}
