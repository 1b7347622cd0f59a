import type { Http2ServerRequest, ServerHttp2Stream } from "node:http2";
import { PassThrough, type Readable } from "node:stream";
import type { Bytes } from "../../../runtime/vm/index.js";
import { HttpClient } from "../client.js";
import type { Refusal } from "../incoming.js";
import type { HttpOutlet, OnRelease } from "../outlet.js";
import type { Http2Connection } from "./connection.js";
import { pseudoHeader, requestLines } from "./head.js";
import { Http2Outlet } from "./outlet.js";

export class Http2Client extends HttpClient<Http2Connection> {
  readonly stream: ServerHttp2Stream = (this.incoming.raw as unknown as Http2ServerRequest).stream;
  private body: PassThrough | undefined = undefined;

  createOutlet(onRelease: OnRelease): HttpOutlet {
    return new Http2Outlet(this, onRelease);
  }

  /** The site's own listener may have given Fastify another. */
  override get method(): Bytes {
    return (this.endpoints.listener && pseudoHeader(this.incoming.headers, ":method")) || super.method;
  }

  override get headerLines(): Bytes[] {
    return requestLines(this.incoming.headers);
  }

  override get hasBody(): boolean {
    return !this.stream.endAfterHeaders && this.incoming.raw.headers["content-length"] !== "0";
  }

  override refusal(found: Refusal | undefined): Refusal | undefined {
    const { host, ":authority": authority } = this.incoming.raw.headers;
    if (!this.endpoints.listener) return found;
    const isTorn = host !== undefined && authority !== undefined && host !== authority;
    return isTorn ? [400, 'client sent ":authority" and "Host" headers with different values'] : found;
  }

  override begin(): void {
    super.begin();
    this.endpoints.running++;
  }

  /** Lets the rest of a body flow away. */
  closeBody(): void {
    if (this.body) this.incoming.body.unpipe(this.body).resume();
  }

  /** Node ends a body that was reset as if it were whole. This one closes without an end, as in HTTP/1. */
  protected override openBody(): Readable {
    const source = super.openBody();
    if (this.body) return this.body;
    const body = (this.body = new PassThrough());
    const end = () => (this.stream.aborted || this.stream.rstCode ? body.destroy() : body.end());
    if (source.readableEnded) end();
    else if (source.destroyed) body.destroy();
    source.on("end", end).on("error", () => body.destroy());
    return source.pipe(body, { end: false });
  }

  protected override get hasLeft(): boolean {
    return this.stream.closed;
  }
}
