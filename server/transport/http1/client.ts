import type { Readable } from "node:stream";
import type { HeaderList } from "../../../runtime/request/header-list.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../pipeline/exchange.js";
import { PLAIN_HTTP } from "../../pipeline/output/status.js";
import { HttpClient } from "../client.js";
import type { Incoming, Refusal } from "../incoming.js";
import type { HttpOutlet, OnRelease } from "../outlet.js";
import type { Http1Connection } from "./connection.js";
import { Http1Outlet } from "./outlet.js";

const asksForUpgrade = (headers: HeaderList): boolean =>
  headers.has("Upgrade") && /\bupgrade\b/i.test(headers.getAll("Connection").join());

export class Http1Client extends HttpClient<Http1Connection> {
  constructor(incoming: Incoming, connection: Http1Connection) {
    super(incoming, connection, connection.recovered?.target);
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
    return this.endpoints.recovered?.text.split(/\r?\n/)[0] ?? super.requestLine;
  }

  override rawHeader(): Bytes {
    return this.endpoints.recovered?.text ?? super.rawHeader();
  }

  override refusal(found: Refusal | undefined): Refusal | undefined {
    const { recovered, servers, lacksTls } = this.endpoints;
    if (recovered?.refusal) return recovered.refusal;
    if (servers && this.version >= 2) return [505, "client sent invalid version"];
    return found ?? (lacksTls ? [PLAIN_HTTP, "client sent plain HTTP request to HTTPS port"] : undefined);
  }

  override begin(exchange: Exchange): void {
    const { endpoints, hasBody } = this;
    super.begin(exchange);
    endpoints.active++;
    endpoints.uploading = hasBody ? this.incoming.response : undefined;
    if (!hasBody && asksForUpgrade(exchange.request.headers)) {
      const rest = endpoints.restOfPacket();
      if (rest?.length) endpoints.leftover = [rest];
    }
  }

  protected override openBody(): Readable {
    const { response } = this.incoming;
    if (this.endpoints.expectsContinue && !response.headersSent) response.writeContinue();
    this.endpoints.expectsContinue = false;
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
