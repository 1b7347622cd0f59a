import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { describeVerifyError } from "../../../runtime/tls/verification.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Outcome } from "../../core/handler.js";
import { type DeferredWrite, deferWrite } from "../../core/write-batch.js";
import type { Attempt } from "../upstream/attempts.js";
import { Connection, connectionKey, type ConnectionUser, type Tls } from "../upstream/connection.js";
import type { Route } from "../upstream/course.js";
import type { Outgoing } from "./request.js";
import { Timeout } from "./timeout.js";
import { Upload } from "./upload.js";

export const TIMED_OUT = "upstream timed out (110: Connection timed out)";
export const CLOSED_EARLY = "upstream prematurely closed connection";

/** What takes the upstream's bytes: first for the head, and then for the body or a tunnel. */
export interface Reader {
  onData(chunk: Buffer): Outcome;
  /** `fault` is for the log. With none, the server has closed in good order. */
  onClose(fault?: Bytes): Outcome;
  onTimeout(): Outcome;
}

/** One request on one connection to a peer: it connects, sends, limits each wait, and keeps the attempt's record. */
export class Call implements ConnectionUser, DeferredWrite {
  /** What it is doing, in the words of nginx's log. */
  action = "connecting to upstream";
  readonly isReused: boolean;
  private readonly connection: Connection;
  private readonly timeout: Timeout;
  private readonly sentBefore: number;
  private upload: Upload | undefined = undefined;
  private hasAnswer = false;

  constructor(
    private readonly request: Outgoing,
    readonly route: Route,
    tls: Tls | undefined,
    readonly record: Attempt,
    private reader: Reader,
  ) {
    const link = { peer: route.peer, tls, local: request.local };
    const kept = route.pool.take(connectionKey(link), this);
    this.isReused = kept !== undefined;
    this.connection = kept ?? new Connection(link, this);
    this.sentBefore = kept?.socket.bytesWritten ?? 0;
    this.timeout = new Timeout(request.resume);
  }

  get socket(): Socket {
    return this.connection.socket;
  }

  /** The server may have seen some of the request. */
  get wasSent(): boolean {
    return this.upload !== undefined;
  }

  private get elapsed(): number {
    return this.request.exchange.worker.clock.monotonic() - this.record.startedAt;
  }

  start(): Outcome {
    if (!this.isReused) return this.limit(this.request.timeouts.connect);
    deferWrite(this);
    return "wait";
  }

  writeDeferred(): void {
    if (this.connection.user === this) this.onConnect();
  }

  onConnect(): void {
    this.request.resume(() => this.send());
  }

  onData(chunk: Buffer): void {
    this.record.bytesReceived += chunk.length;
    // As in nginx, the whole head has one `proxy_read_timeout`.
    if (this.hasAnswer) this.timeout.refresh();
    this.request.resume(() => this.reader.onData(chunk));
  }

  onClose(error?: NodeJS.ErrnoException): void {
    const isRefused = Boolean((this.socket as TLSSocket).authorizationError) && !this.wasSent;
    if (isRefused || (!this.wasSent && error?.code?.startsWith("ERR_SSL"))) this.action = "SSL handshaking to upstream";
    const fault = error && (isRefused ? describeRefusal(error) : describeError(error));
    this.request.resume(() => this.reader.onClose(fault));
  }

  noteAnswer(): void {
    this.hasAnswer = true;
    this.record.headerTime = this.elapsed;
    this.timeout.stop();
  }

  /** From now on, what arrives goes to this reader. */
  handOver(reader: Reader, action: string): void {
    this.reader = reader;
    this.action = action;
  }

  /** Reads on, for as long as no pause exceeds `proxy_read_timeout`. */
  read(): void {
    this.socket.resume();
    if (!this.timeout.isRunning) this.limit(this.request.timeouts.read);
  }

  /** Stops reading, because the receiver is behind. */
  hold(): void {
    this.socket.pause();
    this.timeout.stop();
  }

  /** The bytes of a tunnel count as a sign of life in either direction. */
  noteActivity(): void {
    this.timeout.refresh();
  }

  /** `isClean`: the answer was read exactly to its end, and allows another request. */
  end(isClean: boolean, now: number): void {
    const { record, connection, upload } = this;
    this.timeout.stop();
    upload?.stop();
    record.responseTime = now - record.startedAt;
    record.bytesSent = upload ? this.socket.bytesWritten - this.sentBefore : 0;
    if (isClean && upload?.isComplete) this.route.pool.keep(connection, this.route.keepalive);
    else connection.destroy();
  }

  private limit(delay: number): Outcome {
    this.timeout.start(delay, () => this.reader.onTimeout());
    return "wait";
  }

  /** Once an answer has begun, it alone decides how the call goes. */
  private send(): Outcome {
    this.record.connectTime = this.elapsed;
    this.action = "sending request to upstream";
    this.timeout.stop();
    this.upload = new Upload(this.request, this.socket, {
      onSent: () => (this.hasAnswer ? "wait" : this.awaitAnswer()),
      onStalled: () => (this.hasAnswer ? "wait" : this.reader.onTimeout()),
    });
    return this.upload.start();
  }

  private awaitAnswer(): Outcome {
    this.action = "reading response header from upstream";
    return this.limit(this.request.timeouts.read);
  }
}

/** Why a server's certificate was refused, in nginx's words. */
function describeRefusal({ code, message }: NodeJS.ErrnoException): Bytes {
  return code ? `upstream SSL certificate verify error: (${describeVerifyError(code).replace(": ", ":")})` : message;
}

/** An error of a socket, in nginx's words. */
function describeError({ code = "", syscall, errno = 0, message }: NodeJS.ErrnoException): Bytes {
  const text = process.getBuiltinModule("node:util").getSystemErrorMap().get(errno)?.[1];
  if (!syscall || !text) return encodeUtf8(message.trim() || code);
  return `${syscall === "read" ? "recv" : syscall}() failed (${-errno}: ${text[0].toUpperCase()}${text.slice(1)})`;
}
