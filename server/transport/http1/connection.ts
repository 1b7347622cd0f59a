import { AsyncResource } from "node:async_hooks";
import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { detachParser, holdReading, replaceClose } from "../../node-internals.js";
import { Connection, LINGERING_TIME } from "../connection.js";
import type { OffsetTracker } from "./offsets.js";
import type { RecoveredHead } from "./recovered-head.js";

/** Beyond these, the socket is not read. Up to them it is, so that a client's leaving is noticed. */
const MAX_QUEUED_REQUESTS = 32;
const MAX_LEFTOVER_PACKETS = 16;

const connections = new WeakMap<object, Http1Connection>();

/** As in nginx, it runs one request at a time. Node would start all that a client has pipelined. */
export class Http1Connection extends Connection {
  /** What Node's parser reads: the socket, or a stream that stands in for it. */
  stream: Socket = this.socket;
  /** The response to the request that is running. */
  current: ServerResponse | undefined = undefined;
  /** The requests that wait for their turn. */
  queued = 0;
  /** Set when the site's own listener accepted it, and so sees every request. */
  offsets: OffsetTracker | undefined = undefined;
  /** How much had been read when the latest request started, and when the idle time was last extended. */
  readAtStart = 0;
  readAtTimeout = 0;
  recovered: RecoveredHead | undefined = undefined;
  /** The response to the latest request that was parsed, if that has a body. */
  uploading: ServerResponse | undefined = undefined;
  /** That body will never be complete. */
  isUploadBroken = false;
  /** The request that is being handed over waits for `100 Continue`. */
  expectsContinue = false;
  /** No further request is to start. */
  isSpent = false;
  /** What came after the latest request, and the parser did not take. */
  leftover: Buffer[] = [];
  /** Serves that, once the requests before it have ended. */
  onIdle: (() => void) | undefined = undefined;
  /** A handler has the stream itself. */
  isTaken = false;
  /** All of the packet that is being parsed has been passed on already. */
  isPacketTaken = false;
  private startNext: (() => void) | undefined = undefined;
  private releaseHold: Cancel | undefined = undefined;

  static of(socket: Socket): Http1Connection {
    let connection = connections.get(socket);
    if (!connection) {
      connection = new Http1Connection(socket);
      connections.set(socket, connection);
    }
    return connection;
  }

  override get isIdle(): boolean {
    return this.current === undefined && this.queued === 0;
  }

  override get isReadingHead(): boolean {
    return this.isIdle && this.socket.bytesRead > (this.offsets?.latest.end ?? Infinity);
  }

  /** Node gives a response the socket once the one before it is written, though that one's handler may still run. */
  mustQueue(response: ServerResponse): boolean {
    return this.current !== undefined || response.socket === null || this.isSpent;
  }

  /** Calls back once the requests before this one have ended. It never does if the connection closes first. */
  enqueue(response: ServerResponse, start: () => void): void {
    if (this.stream.writableEnded) return this.dropInput();
    // The turn comes in another request's context, whose AsyncLocalStorage this one must not see.
    const context = new AsyncResource("PipelinedRequest");
    const begin = () => {
      if (this.isSpent || !this.stream.writable) return;
      this.queued--;
      this.limitReading();
      context.runInAsyncScope(start);
    };
    const becomeNext = () => {
      if (this.current) this.startNext = begin;
      else setImmediate(begin);
    };
    this.queued++;
    this.limitReading();
    if (response.socket) becomeNext();
    else response.once("socket", becomeNext);
  }

  /** Ends the current request's turn. */
  finalize(): void {
    const { startNext, onIdle } = this;
    this.current = this.startNext = undefined;
    if (startNext) setImmediate(startNext);
    if (this.queued > 0) return;
    this.offsets?.dropPacket();
    this.onIdle = undefined;
    if (onIdle && !this.isSpent && this.stream.writable) onIdle();
  }

  addLeftover(bytes: Buffer): void {
    this.leftover.push(bytes);
    this.limitReading();
  }

  /** Makes Node's parser read a stream that stands in for the socket. */
  replaceStream(stream: Socket, recovered: RecoveredHead): void {
    connections.set(stream, this);
    this.stream = stream;
    this.recovered = recovered;
    this.offsets = this.uploading = undefined;
    this.isTaken = this.isSpent = this.isPacketTaken = false;
  }

  /**
   * Closing a socket with unread data resets it, and the client may lose the answer. From now on, closing ends our
   * side only, and what still arrives is dropped for a while.
   */
  linger(): void {
    const { socket } = this;
    replaceClose(socket, () => {
      if (socket.writableEnded || socket.destroyed) return;
      const timer = setTimeout(() => socket.destroy(), LINGERING_TIME);
      socket.once("close", () => clearTimeout(timer));
      socket.end();
      if (this.releaseHold) this.dropInput();
      else socket.resume();
    });
  }

  /** Takes the stream away from Node's HTTP parser, and leaves it paused. */
  take(): Socket {
    const { stream } = this;
    this.isTaken = this.isSpent = true;
    this.stopHolding();
    this.linger();
    detachParser(stream);
    for (const chunk of this.leftover.splice(0).reverse()) stream.unshift(chunk);
    return stream;
  }

  /** Node closes the connections that are idle when its server closes, but not those that fall idle later. */
  override drain(): void {
    this.current?.once("finish", () => this.stream.destroySoon());
  }

  /** One that is still open both ways is left to the application, whose request it may be serving. */
  override destroy(): void {
    if (this.socket.writableEnded) this.socket.destroy();
  }

  private limitReading(): void {
    const isFull = this.queued > MAX_QUEUED_REQUESTS || this.leftover.length > MAX_LEFTOVER_PACKETS;
    if (isFull && !this.isTaken) this.releaseHold ??= holdReading(this.stream);
    else if (this.stopHolding()) this.stream.resume();
  }

  private stopHolding(): boolean {
    const { releaseHold } = this;
    this.releaseHold = undefined;
    releaseHold?.();
    return releaseHold !== undefined;
  }

  private dropInput(): void {
    this.stopHolding();
    detachParser(this.stream);
    this.stream.resume();
  }
}
