import { ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { NO_CONNECTION } from "../../core/transport.js";
import {
  replaceClose,
  resetSocket,
  sendBytes,
  setHasBody,
  skipEmptyBody,
  takeOverChunking,
} from "../../node-internals.js";
import { mayServeMore } from "../keepalive.js";
import { HttpOutlet, type OnRelease } from "../outlet.js";
import type { Http1Client } from "./client.js";
import type { Http1Connection } from "./connection.js";
import { allowsKeepAlive, asChunk, type Framing, framingOf, lastChunk, writeHead, writeOwnHead } from "./head.js";
import { limitIdleTime, replaceIdleTime } from "./idle.js";
import { type DeferredWrite, deferWrite } from "../../core/write-batch.js";

/** A reset discards what has not left yet, and some clients overlook one that arrives together with data. */
const RESET_DELAY = 100;

export class Http1Outlet extends HttpOutlet implements DeferredWrite {
  private readonly connection: Http1Connection;
  private framing: Framing | undefined = undefined;
  private isDirect = false;
  private framesChunks = false;
  /** The end of the response while it waits for its batch, and what waits for that. */
  private deferred: Bytes | undefined = undefined;
  private onSettled: (() => void) | undefined = undefined;
  /** Set while `send_timeout` has the socket's timer. */
  private borrowedTimer: { readonly timeout: number; readonly listener: () => void } | undefined = undefined;

  constructor(
    private readonly client: Http1Client,
    onRelease: OnRelease,
  ) {
    super(client.incoming, onRelease);
    this.connection = client.endpoints;
  }

  /** Node would hold the bytes until the handler waits, and only then find that the client has left. */
  override flush(): boolean {
    const { stream } = this.connection;
    if (this.isEnded) return true;
    if (!super.flush()) return false;
    while (stream.writableCorked > 0) stream.uncork();
    return !this.isGone;
  }

  override takeConnection(): Duplex | Bytes {
    const { connection } = this;
    const { body } = this.incoming;
    if (this.response.socket === null) return NO_CONNECTION;
    const isUnread = this.exchange.request.bodyState === "unread";
    if (isUnread && body.listenerCount("data") > 0) return "pending request body reading in some other thread";
    this.flush();
    const rest = isUnread || !this.client.hasBody ? this.client.restOfPacket() : undefined;
    const parsed = isUnread ? (body.read() as Buffer | null) : null;
    connection.isPacketTaken = rest !== undefined;
    if (rest) connection.leftover = [rest];
    else if (parsed) connection.leftover.unshift(parsed);
    return connection.take();
  }

  override settle(done: () => void): void {
    if (this.deferred === undefined) super.settle(done);
    else this.onSettled = done;
  }

  writeDeferred(): void {
    const { deferred, onSettled } = this;
    if (deferred === undefined) return;
    this.deferred = undefined;
    if (!this.isGone) this.writeEnd(deferred);
    if (onSettled) super.settle(onSettled);
  }

  override release(): void {
    const { connection } = this;
    this.client.noteEndOfBody();
    if (this.isEnded) {
      this.stopTimer();
      if (connection.isSpent) connection.stream.destroySoon();
      else if (connection.servers) limitIdleTime(connection, this.exchange.settings);
    }
    super.release();
    connection.finalize();
  }

  override destroy(): void {
    this.writeDeferred();
    if (this.needsReset) resetSocket(this.connection.socket);
    else if (!this.response.writableFinished) this.connection.socket.destroy();
    super.destroy();
  }

  protected override get isGone(): boolean {
    const { socket } = this.connection;
    return this.response.destroyed || socket.destroyed || socket.errored !== null;
  }

  /** A body that ends with its connection would look whole after an orderly close. */
  private get needsReset(): boolean {
    return this.framing === "close" && this.hasSent && !this.connection.isTaken && !this.response.writableFinished;
  }

  protected writeHead(exchange: Exchange): Bytes[] {
    const { response, connection, incoming, client } = this;
    const { request, output } = exchange;
    if (request.response.status === 101) connection.isSpent = true;
    else if ((request.method === "HEAD") !== (incoming.raw.method === "HEAD")) {
      // Lua has changed the method. nginx then frames the answer for the new one, which leaves the client out of step.
      output.endsKeepAlive = true;
      setHasBody(response, !request.response.headerOnly);
    }
    const framing = framingOf(exchange, this.room !== Infinity);
    const isReusable = !connection.isSpent && !client.isLast && !client.expectsContinue;
    const isKept = isReusable && allowsKeepAlive(exchange, incoming, framing) && mayServeMore(connection, exchange);
    if (isKept && !connection.servers) replaceIdleTime(connection, response, exchange.settings);
    if (!isKept && client.hasUnreadInput) connection.linger();
    // Whoever has wrapped these expects to be given the body, with no framing.
    this.isDirect = response.write === ServerResponse.prototype.write && response.end === ServerResponse.prototype.end;
    const isOwn = this.isDirect && !incoming.mayHaveHeaders;
    const lines = (isOwn ? writeOwnHead : writeHead)(exchange, response, framing, isKept);
    if (framing === "close" && !connection.servers) this.resetOnHalfClose();
    // Node drops the body of a 101, which nginx sends.
    if (request.response.status === 101) setHasBody(response, !request.response.headerOnly);
    this.framing = framing;
    this.isChunked = framing === "chunked";
    this.framesChunks = isOwn ? this.isChunked : this.isDirect && takeOverChunking(response);
    return lines;
  }

  protected flushHead(): void {
    sendBytes(this.response, "");
  }

  protected override frame(data: Bytes): Bytes {
    return this.framesChunks ? asChunk(data) : data;
  }

  /** A handler that goes on after `ngx.eof` must not hold its response up, and an application's hooks expect no delay. */
  protected override writeLast(data: Bytes): void {
    if (!this.connection.servers || this.exchange.request.handler?.isOpen) return this.writeEnd(data);
    if (!this.client.hasBody) skipEmptyBody(this.incoming.raw);
    this.deferred = data;
    deferWrite(this);
  }

  private writeEnd(data: Bytes): void {
    const { response } = this;
    const rest = this.framesChunks ? data + lastChunk(this.exchange.output.trailers) : data;
    if (rest === "" || !this.isDirect) return super.writeLast(rest);
    sendBytes(response, rest);
    response.end();
  }

  /** What was written still reaches the client, before the connection closes. */
  protected override cut(): void {
    const { connection } = this;
    connection.isSpent = true;
    if (this.isGone) return this.destroy();
    this.startTimer();
    if (this.needsReset) {
      replaceClose(connection.socket, () => {});
      this.whenDrained(() => setTimeout(() => this.destroy(), RESET_DELAY));
      return;
    }
    if (connection.queued > 0) connection.linger();
    connection.stream.destroySoon();
  }

  /** An application's server ends its side as soon as the client has, wherever the response stands. */
  private resetOnHalfClose(): void {
    this.connection.socket.prependOnceListener("end", () => {
      if (!this.isEnded && this.needsReset) this.destroy();
    });
  }

  /** A socket's own timer starts again whenever the client takes something. */
  protected override startTimer(): void {
    const { socket } = this.connection;
    if (!this.borrowedTimer) {
      this.borrowedTimer = { timeout: socket.timeout ?? 0, listener: () => this.timedOut() };
      socket.prependListener("timeout", this.borrowedTimer.listener);
    }
    socket.setTimeout(this.exchange.settings.send_timeout);
  }

  protected override stopTimer(): void {
    const { borrowedTimer } = this;
    const { socket } = this.connection;
    if (!borrowedTimer) return;
    this.borrowedTimer = undefined;
    socket.off("timeout", borrowedTimer.listener);
    // Once the response is written, an application's server has set a timeout of its own.
    if (socket.timeout === this.exchange.settings.send_timeout) socket.setTimeout(borrowedTimer.timeout);
  }
}
