import { ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { HeaderList } from "../../runtime/request/header-list.js";
import { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { NO_CONNECTION, type Outlet } from "../pipeline/client.js";
import type { Exchange } from "../pipeline/exchange.js";
import { reasonFor } from "../pipeline/output/status.js";
import type { Connection } from "./connection.js";
import { addPresetHeaders, grouped, headLines } from "./head.js";
import { flushHead, parserAllowsKeepAlive, setHasBody, takeOverChunking } from "../node-internals.js";
import { type Incoming, hasBody } from "./client.js";

const asChunk = (data: Bytes): Bytes => data && `${data.length.toString(16)}\r\n${data}\r\n`;

/** Writes a response to its client. Like nginx, it gathers `postpone_output` bytes before it sends any. */
export class HttpOutlet implements Outlet {
  exchange!: Exchange;
  private readonly response: ServerResponse;
  private pending: Bytes = "";
  /** How much more the Content-Length allows. */
  private room = Infinity;
  private framesChunks = false;
  private isHeadUnsent = false;
  private isEnded = false;
  private unfinishedWrites = 0;
  private hasTimedOut = false;
  private isTimed = false;
  private stopWatching: Cancel | undefined = undefined;
  private onDrained: ((error?: Bytes) => void) | undefined = undefined;

  constructor(
    private readonly incoming: Incoming,
    private readonly connection: Connection,
    private readonly onRelease: (exchange: Exchange) => void,
  ) {
    this.response = incoming.response;
  }

  private get isGone(): boolean {
    return this.response.destroyed || this.connection.socket.destroyed === true;
  }

  /** False while the response is queued behind another, and when there is no real socket under it. */
  private get hasSocket(): boolean {
    return this.response.socket === this.connection.socket && this.incoming.raw.httpVersionMajor === 1;
  }

  head(exchange: Exchange): boolean {
    const { response, incoming } = this;
    const { output } = exchange;
    const { status, headers, headerOnly } = exchange.request.response;
    if (status < 100 || status > 999) {
      exchange.request.log(LogLevel.Error, `the status ${status} cannot be sent: it must have three digits`);
      return false;
    }
    if (incoming.preset) addPresetHeaders(exchange, incoming.preset);
    const length = headerOnly ? undefined : headers.get("Content-Length");
    if (length !== undefined && /^\d+$/.test(length)) this.room = Number(length);
    else if (length !== undefined) headers.delete("Content-Length");
    const lines = headLines(exchange, this.transport(exchange));
    const reason = output.reason?.[0] === status ? output.reason[1] : reasonFor(status);
    response.sendDate = false;
    response.writeHead(
      status,
      exchange.request.httpVersion < 2 ? reason : undefined,
      incoming.preset ? grouped(lines) : lines,
    );
    this.framesChunks = response.write === ServerResponse.prototype.write && takeOverChunking(response);
    output.sentHeaders = new HeaderList(lines);
    this.isHeadUnsent = true;
    return !this.isGone && (!headerOnly || this.end());
  }

  write(chunk: Bytes): boolean {
    if (this.isGone) return false;
    // Bytes past the stated length would be taken for the next response.
    if (chunk.length > this.room) chunk = chunk.slice(0, this.room);
    this.room -= chunk.length;
    this.pending += chunk;
    this.exchange.output.bodyBytesSent += chunk.length;
    return this.pending.length < this.exchange.settings.postpone_output || this.flush();
  }

  flush(): boolean {
    const { response, pending } = this;
    if (this.isEnded) return true;
    if (this.isGone) return false;
    if (pending !== "") {
      this.unfinishedWrites++;
      if (!response.write(this.framesChunks ? asChunk(pending) : pending, "latin1", () => this.wrote()))
        this.limitWait();
    } else if (this.isHeadUnsent && response instanceof ServerResponse) flushHead(response);
    else if (this.isHeadUnsent) (response as ServerResponse).flushHeaders();
    this.pending = "";
    this.isHeadUnsent = false;
    return true;
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    if (this.isGone) return done(this.hasTimedOut ? "timeout" : "client aborted");
    if (this.unfinishedWrites === 0) return done();
    const earlier = this.onDrained;
    let isWanted = true;
    this.onDrained = (error) => {
      earlier?.(error);
      if (isWanted) done(error);
    };
    this.limitWait();
    return () => (isWanted = false);
  }

  end(): boolean {
    if (this.isEnded) return true;
    if (this.isGone) return false;
    // A body that falls short of its length is flushed, and its connection closed when the request ends.
    if (this.room > 0 && this.room !== Infinity) return this.flush();
    this.isEnded = true;
    const { response } = this;
    const rest = this.framesChunks ? `${asChunk(this.pending)}0\r\n\r\n` : this.pending;
    this.pending = "";
    if (this.framesChunks && this.hasSocket) {
      // `end(rest)` would add an empty write, and so take Node's slower path for several buffers.
      this.connection.socket.cork();
      response.write(rest, "latin1");
      this.connection.socket.uncork();
      response.end();
    } else response.end(rest, "latin1");
    return true;
  }

  takeConnection(): Duplex | Bytes {
    if (!this.hasSocket) return NO_CONNECTION;
    const { connection } = this;
    const { body, raw } = this.incoming;
    const isUnread = this.exchange.request.bodyState === "unread";
    if (isUnread && body.listenerCount("data") > 0) return "pending request body reading in some other thread";
    this.flush();
    const rest = isUnread || !hasBody(raw) ? connection.restOfPacket() : undefined;
    const parsed = isUnread ? (body.read() as Buffer | null) : null;
    connection.isPacketTaken = rest !== undefined;
    if (rest) connection.leftover = [rest];
    else if (parsed) connection.leftover.unshift(parsed);
    return connection.take();
  }

  settle(done: () => void): void {
    const { response, connection } = this;
    if (this.isEnded && (response.writableFinished || this.isGone)) return done();
    if (this.isEnded) {
      this.limitWait();
      const earlier = this.onDrained;
      this.onDrained = (error) => {
        earlier?.(error);
        done();
      };
      response.once("finish", () => this.drained());
      return;
    }
    // What was written still reaches the client, before the connection closes.
    if (this.hasSocket && !this.isGone) {
      this.limitWait();
      connection.socket.destroySoon();
    } else response.destroy();
    done();
  }

  release(): void {
    const { connection, incoming } = this;
    this.stopWatching?.();
    connection.active--;
    if (connection.leftover.length > 0) connection.leftover = [];
    if (connection.servers) connection.settledAt = connection.socket.bytesRead;
    if (connection.isSpent && connection.active === 0 && !connection.recovered) connection.socket.destroySoon();
    if (!incoming.raw.complete && this.exchange.request.bodyState !== "unread") incoming.body.resume();
    this.onRelease(this.exchange);
  }

  private transport({ request, settings, output }: Exchange): Bytes[] {
    const { response, connection } = this;
    const { status, headerOnly } = request.response;
    if (request.httpVersion >= 2) return [];
    if (status === 101) {
      connection.isSpent = this.hasSocket;
      return ["Connection", "upgrade"];
    }
    // Lua may change the method. nginx then frames the answer for the new one, which leaves the client out of step.
    if ((request.method === "HEAD") !== (this.incoming.raw.method === "HEAD") && this.hasSocket) {
      output.endsKeepAlive = true;
      setHasBody(response, !headerOnly);
    }
    const isOpenEnded = !headerOnly && this.room === Infinity;
    const isChunked = isOpenEnded && request.httpVersion > 1 && settings.chunked_transfer_encoding;
    const { idle, announced } = settings.keepalive_timeout;
    const isKept =
      parserAllowsKeepAlive(response) &&
      idle > 0 &&
      isOpenEnded === isChunked &&
      !(output.endsKeepAlive || connection.isLast || connection.isSpent || connection.expectsContinue) &&
      request.response.headers.get("Connection") !== "close";
    if (!isKept && this.hasSocket && hasBody(this.incoming.raw) && !this.incoming.raw.complete) connection.linger();
    if (isOpenEnded && !isChunked) response.removeHeader("Transfer-Encoding");
    const lines = isChunked ? ["Transfer-Encoding", "chunked"] : [];
    lines.push("Connection", isKept ? "keep-alive" : "close");
    if (isKept && announced > 0) lines.push("Keep-Alive", `timeout=${Math.floor(announced / 1000)}`);
    return lines;
  }

  private wrote(): void {
    if (--this.unfinishedWrites > 0 && !this.isGone) return;
    if (this.isEnded && this.exchange.finished) return;
    if (this.isTimed && !this.isEnded && this.hasSocket) this.connection.socket.setTimeout(0);
    this.drained();
  }

  private drained(): void {
    const { onDrained } = this;
    this.onDrained = undefined;
    onDrained?.(this.hasTimedOut ? "timeout" : this.isGone ? "client aborted" : undefined);
  }

  /** `send_timeout`. A socket's own timer starts again whenever the client takes something. */
  private limitWait(): void {
    const { response, connection, exchange } = this;
    if (this.hasSocket) connection.socket.setTimeout(exchange.settings.send_timeout);
    if (this.isTimed) return;
    this.isTimed = true;
    response.once("close", () => this.drained());
    // A response that is queued behind another hears nothing when their socket closes.
    if (response.socket === null) this.stopWatching = connection.onClose(() => this.drained());
    response.once("timeout", () => {
      this.hasTimedOut = true;
      exchange.request.log(LogLevel.Info, "client timed out (110: Connection timed out) while sending to client");
      response.destroy();
    });
  }
}
