import type { IncomingMessage } from "node:http";
import type { Readable } from "node:stream";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { PLAIN_HTTP } from "../../core/status.js";
import { currentPacket } from "../../node-internals.js";
import { HttpClient } from "../client.js";
import type { Incoming, Refusal } from "../incoming.js";
import type { HttpOutlet, OnRelease } from "../outlet.js";
import type { Http1Connection } from "./connection.js";
import { endOfHead, type Offsets } from "./offsets.js";
import { Http1Outlet } from "./outlet.js";

const BROKEN_BODY: Refusal = [400, "client sent invalid or incomplete request body"];

const asksForUpgrade = ({ headers }: IncomingMessage): boolean =>
  headers.upgrade !== undefined && /\bupgrade\b/i.test(headers.connection ?? "");

export class Http1Client extends HttpClient<Http1Connection> {
  /** It waits for `100 Continue`. */
  expectsContinue: boolean;
  /** The parser has lost what came after it, so its connection cannot go on. */
  readonly isLast: boolean = false;
  /** How much of the connection had been read when the head was complete. */
  private readonly readAtArrival: number;
  private readonly offsets: Offsets | undefined;

  /** Call it as the request arrives: it notes what the parser is about to forget. */
  constructor(incoming: Incoming, connection: Http1Connection) {
    super(incoming, connection, connection.recovered?.target);
    const { hasBody } = this;
    this.readAtArrival = connection.socket.bytesRead;
    this.offsets = connection.offsets?.add(incoming.raw, incoming.url, this.readAtArrival);
    this.expectsContinue = connection.expectsContinue;
    connection.expectsContinue = false;
    connection.uploading = hasBody ? incoming.response : undefined;
    // The parser drops what follows such a head in its packet.
    if (!hasBody && asksForUpgrade(incoming.raw)) {
      const rest = this.restOfPacket();
      if (!rest?.length) return;
      connection.leftover = [rest];
      this.isLast = true;
    }
  }

  createOutlet(onRelease: OnRelease): HttpOutlet {
    return new Http1Outlet(this, onRelease);
  }

  override get method(): Bytes {
    return this.endpoints.recovered?.method ?? super.method;
  }

  override get version(): number {
    return this.endpoints.recovered?.version ?? super.version;
  }

  override get headerLines(): Bytes[] {
    return this.endpoints.recovered?.headers ?? this.incoming.headers;
  }

  override get requestLine(): Bytes {
    return this.headAsSent?.split(/\r?\n/, 1)[0] ?? super.requestLine;
  }

  /** As in nginx, the framing of a chunked body counts. */
  override get bodyBytesRead(): number {
    const { offsets } = this;
    const isRead = this.reader?.isComplete ?? (this.streamedBytes > 0 && this.incoming.raw.complete);
    if (!isRead || !offsets || !this.isChunked) return super.bodyBytesRead;
    this.noteEndOfBody();
    return offsets.end! - offsets.bodyStart;
  }

  /** Whether the client may have sent more than has been used. */
  get hasUnreadInput(): boolean {
    const { queued, leftover } = this.endpoints;
    return this.isPipelined || queued > 0 || leftover.length > 0 || (this.hasBody && !this.incoming.raw.complete);
  }

  override rawHeader(): Bytes {
    return this.headAsSent ?? super.rawHeader();
  }

  /** While the parser is still in the packet that ended the head: what follows the head there, as it was sent. */
  restOfPacket(): Buffer | undefined {
    const { stream, socket, current } = this.endpoints;
    // The parser has seen only this request, and the rest is left over.
    if (this.endpoints.recovered && this.endpoints.leftover.length > 0) return undefined;
    const packet = socket.bytesRead === this.readAtArrival ? currentPacket(stream) : undefined;
    if (!packet?.length) return undefined;
    if (this.offsets) return packet.subarray(packet.length - (this.readAtArrival - this.offsets.bodyStart));
    const { response } = this.incoming;
    const isFirst = response.socket !== null && (current ?? response) === response;
    const end = isFirst ? endOfHead(packet, 2) : -1;
    return end < 0 ? undefined : packet.subarray(end);
  }

  /** A complete chunked body that no other request has followed ends with what has been read. */
  noteEndOfBody(): void {
    if (this.offsets && this.incoming.raw.complete) this.offsets.end ??= this.endpoints.socket.bytesRead;
  }

  /** As in nginx, even a request with no body gets the `100 Continue` that it expects. */
  override readBody(exchange: Exchange, done: (failure?: number) => void): Cancel | void {
    if (!this.hasBody) this.sendContinue();
    return super.readBody(exchange, done);
  }

  override waitForTurn(start: () => void): void {
    const { endpoints } = this;
    const { response } = this.incoming;
    if (endpoints.mustQueue(response)) endpoints.enqueue(response, start);
    else start();
  }

  override refusal(found: Refusal | undefined): Refusal | undefined {
    const { recovered, servers, listener, tls, isUploadBroken, uploading } = this.endpoints;
    if (recovered?.refusal) return recovered.refusal;
    if (servers && this.version >= 2) return [505, "client sent invalid version"];
    if (isUploadBroken && uploading === this.incoming.response) return BROKEN_BODY;
    return found ?? (listener?.ssl && !tls ? [PLAIN_HTTP, "client sent plain HTTP request to HTTPS port"] : undefined);
  }

  override begin(): void {
    const { endpoints } = this;
    super.begin();
    endpoints.current = this.incoming.response;
    this.isPipelined = this.readAtArrival <= endpoints.readAtStart;
    // A request that has waited may have been followed by more.
    endpoints.readAtStart = endpoints.queued > 0 ? endpoints.socket.bytesRead : this.readAtArrival;
  }

  private sendContinue(): void {
    const { response } = this.incoming;
    if (this.expectsContinue && !response.headersSent) response.writeContinue();
    this.expectsContinue = false;
  }

  private get headAsSent(): Bytes | undefined {
    return this.endpoints.recovered?.text ?? this.offsets?.head;
  }

  private get isChunked(): boolean {
    return this.incoming.raw.headers["transfer-encoding"] !== undefined;
  }

  protected override openBody(): Readable {
    this.sendContinue();
    return super.openBody();
  }

  protected override get hasLeft(): boolean {
    const { socket } = this.endpoints;
    return socket.readableEnded || socket.destroyed;
  }

  protected override listenForLeaving(left: () => void): Cancel {
    const { socket } = this.endpoints;
    const stop = super.listenForLeaving(left);
    socket.on("end", left);
    return () => {
      stop();
      socket.off("end", left);
    };
  }
}
