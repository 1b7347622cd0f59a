import { ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { flushHead, setHasBody, takeOverChunking } from "../../node-internals.js";
import { NO_CONNECTION } from "../../pipeline/client.js";
import type { Exchange } from "../../pipeline/exchange.js";
import type { HttpClient } from "../client.js";
import { HttpOutlet, type OnRelease } from "../outlet.js";
import type { Http1Connection } from "./connection.js";
import { allowsKeepAlive, framingOf, writeHead } from "./head.js";

const LAST_CHUNK = "0\r\n\r\n";

export class Http1Outlet extends HttpOutlet {
  private readonly connection: Http1Connection;
  private framesChunks = false;
  private isTimed = false;
  private stopWatching: Cancel | undefined = undefined;

  constructor(
    private readonly client: HttpClient<Http1Connection>,
    onRelease: OnRelease,
  ) {
    super(client.incoming, onRelease);
    this.connection = client.endpoints;
  }

  override takeConnection(): Duplex | Bytes {
    if (!this.hasSocket) return NO_CONNECTION;
    const { connection } = this;
    const { body } = this.incoming;
    const isUnread = this.exchange.request.bodyState === "unread";
    if (isUnread && body.listenerCount("data") > 0) return "pending request body reading in some other thread";
    this.flush();
    const rest = isUnread || !this.client.hasBody ? connection.restOfPacket() : undefined;
    const parsed = isUnread ? (body.read() as Buffer | null) : null;
    connection.isPacketTaken = rest !== undefined;
    if (rest) connection.leftover = [rest];
    else if (parsed) connection.leftover.unshift(parsed);
    return connection.take();
  }

  override release(): void {
    const { connection } = this;
    this.stopWatching?.();
    connection.active--;
    if (connection.leftover.length > 0) connection.leftover = [];
    if (connection.servers) connection.settledAt = connection.socket.bytesRead;
    if (connection.isSpent && connection.active === 0 && !connection.recovered) connection.socket.destroySoon();
    super.release();
  }

  protected override get isGone(): boolean {
    return this.response.destroyed || this.connection.socket.destroyed;
  }

  /** False while the response is queued behind another, and for a request that was read again. */
  private get hasSocket(): boolean {
    return this.response.socket === this.connection.socket;
  }

  protected writeHead(exchange: Exchange): Bytes[] {
    const { response, connection, incoming } = this;
    const { request, output } = exchange;
    const isUpgrade = request.response.status === 101;
    if (isUpgrade) connection.isSpent = this.hasSocket;
    // Lua may change the method. nginx then frames the answer for the new one, which leaves the client out of step.
    if ((request.method === "HEAD") !== (incoming.raw.method === "HEAD") && this.hasSocket && !isUpgrade) {
      output.endsKeepAlive = true;
      setHasBody(response, !request.response.headerOnly);
    }
    const framing = framingOf(exchange, this.room !== Infinity);
    const isReusable = !(connection.isLast || connection.isSpent || connection.expectsContinue);
    const isKept = isReusable && allowsKeepAlive(exchange, incoming, framing);
    if (!isKept && this.hasSocket && this.client.hasBody && !incoming.raw.complete) connection.linger();
    const lines = writeHead(exchange, incoming, framing, isKept);
    // Whoever has wrapped `write` expects the bare body.
    this.framesChunks = response.write === ServerResponse.prototype.write && takeOverChunking(response);
    return lines;
  }

  protected flushHead(): void {
    flushHead(this.response);
  }

  protected override frame(data: Bytes): Bytes {
    return this.framesChunks && data !== "" ? `${data.length.toString(16)}\r\n${data}\r\n` : data;
  }

  protected override writeLast(data: Bytes): void {
    if (!this.framesChunks) return super.writeLast(data);
    if (!this.hasSocket) return super.writeLast(data + LAST_CHUNK);
    // `end(data)` would add an empty write, and so take Node's slower path for several buffers.
    this.connection.socket.cork();
    this.response.write(data + LAST_CHUNK, "latin1");
    this.connection.socket.uncork();
    this.response.end();
  }

  /** What was written still reaches the client, before the connection closes. */
  protected override cut(): void {
    if (!this.hasSocket || this.isGone) return this.destroy();
    this.startTimer();
    this.connection.socket.destroySoon();
  }

  /** A socket's own timer starts again whenever the client takes something. */
  protected override startTimer(): void {
    const { response, connection } = this;
    if (this.hasSocket) connection.socket.setTimeout(this.exchange.settings.send_timeout);
    if (this.isTimed) return;
    this.isTimed = true;
    // A response that is queued behind another hears nothing when their socket closes.
    if (response.socket === null) this.stopWatching = connection.onClose(() => this.drained());
    response.once("timeout", () => this.timedOut());
  }

  protected override stopTimer(): void {
    if (this.isTimed && this.hasSocket) this.connection.socket.setTimeout(0);
  }
}
