import type { Writable } from "node:stream";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { KEEPALIVE_DEFAULTS } from "../../core/site/client-directives.js";
import { headLines } from "../head.js";
import { mayServeMore } from "../keepalive.js";
import { HttpOutlet, type OnRelease } from "../outlet.js";
import type { Http2Client } from "./client.js";
import { responseFields } from "./head.js";

export class Http2Outlet extends HttpOutlet {
  private isTimed = false;

  constructor(
    private readonly client: Http2Client,
    onRelease: OnRelease,
  ) {
    super(client.incoming, onRelease);
  }

  override head(exchange: Exchange): boolean {
    const { request } = exchange;
    const { status, headers } = request.response;
    if (status < 200 || status > 599) {
      request.log(LogLevel.Error, `the status ${status} cannot be sent over HTTP/2: it must be from 200 to 599`);
      return false;
    }
    // Node ends this one with its head.
    if (status === 205) headers.set("Content-Length", "0");
    return super.head(exchange);
  }

  override release(): void {
    const { endpoints: connection } = this.client;
    this.client.closeBody();
    super.release();
    connection.running--;
    if (!connection.listener || !connection.isIdle) return;
    connection.closeAfterIdling((this.exchange.settings.keepalive_timeout ?? KEEPALIVE_DEFAULTS).idle);
  }

  /** Without an error, Node would tell the client that all is well. */
  override destroy(): void {
    if (!this.response.writableFinished || !this.isEnded) this.client.stream.destroy(new Error("the response was cut"));
  }

  protected override get isGone(): boolean {
    return this.client.stream.closed;
  }

  /** The response itself finishes only when the client has ended its side too. */
  protected override get sink(): Writable {
    return this.client.stream;
  }

  protected writeHead(exchange: Exchange): Bytes[] {
    const { response } = this;
    const { request } = exchange;
    const lines = headLines(exchange, []);
    const fields = responseFields(lines, (name) => {
      request.log(LogLevel.Warn, `a "${name}" header was dropped: over HTTP/2 it is invalid or cannot be repeated`);
    });
    // What the application has set is among the lines.
    for (const name of response.getHeaderNames()) response.removeHeader(name);
    response.writeHead(request.response.status, fields);
    this.limitSession(exchange);
    return lines;
  }

  /** Node has sent it already. */
  protected flushHead(): void {}

  /** What was written still reaches the client, before the reset. */
  protected override cut(): void {
    this.whenDrained(() => setImmediate(() => this.destroy()));
  }

  protected override startTimer(): void {
    const { stream } = this.client;
    if (!this.isTimed) stream.once("timeout", () => this.timedOut());
    this.isTimed = true;
    stream.setTimeout(this.exchange.settings.send_timeout);
  }

  protected override stopTimer(): void {
    if (this.isTimed) this.client.stream.setTimeout(0);
  }

  /** An application's Fastify closes a session when its timeout passes. */
  private limitSession(exchange: Exchange): void {
    const connection = this.client.endpoints;
    const idle = exchange.settings.keepalive_timeout?.idle;
    if (exchange.worker.runtime.exiting || !mayServeMore(connection, exchange)) connection.drain();
    else if (idle !== undefined && !connection.listener) connection.session.setTimeout(idle);
  }
}
