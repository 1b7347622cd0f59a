import type { Duplex, Readable } from "node:stream";
import type { Assignment, Host, Subrequest } from "../../runtime/request/host.js";
import type { Request } from "../../runtime/request/request.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { formatAddress } from "../config/address.js";
import { ConnectionTls } from "./client-tls.js";
import { setDefaultType } from "./content-type.js";
import type { Exchange } from "./exchange.js";
import { runCapture } from "./subrequests.js";
import { setVariable } from "./variables.js";

/** The exchange that a request belongs to. A timer's and a script's have none. */
export function exchangeOf(request: Request | undefined): Exchange | undefined {
  return request?.host instanceof ExchangeHost ? request.host.exchange : undefined;
}

/** An exchange as the `ngx` API sees it. */
export class ExchangeHost implements Host {
  /** The output for an HTTP/1.0 client, which is kept until its length is known. */
  private held: Bytes = "";

  constructor(readonly exchange: Exchange) {}

  sendHeaders(mayHold: boolean): boolean {
    const { request, output } = this.exchange;
    const { response, settings } = request;
    const takesType = !response.typeRemoved || this.exchange.kind === "capture";
    if (settings.useDefaultType && takesType && response.status !== 304) setDefaultType(this.exchange);
    // ngx_lua tells the filters that its output for a HEAD has no body. For other handlers they find out later.
    if (mayHold && request.method === "HEAD") response.headerOnly = true;
    const needsLength = mayHold && request.httpVersion < 1.1 && request.method !== "HEAD" && response.status !== 101;
    if (!needsLength || !settings.http10Buffering || response.headers.has("Content-Length")) return output.start();
    this.held = "";
    response.heldBack = true;
    return true;
  }

  write(chunk: Bytes): boolean {
    const { request, output } = this.exchange;
    if (!request.response.heldBack) return output.write(chunk);
    this.held += chunk;
    return true;
  }

  flush(): Bytes | undefined {
    const { request, output } = this.exchange;
    if (request.response.heldBack) return "buffering";
    return output.flush() ? undefined : "nginx output filter error";
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    return this.exchange.output.whenDrained(done);
  }

  end(): boolean {
    const { request, output } = this.exchange;
    const { response } = request;
    if (response.heldBack) {
      response.headers.set("Content-Length", `${this.held.length}`);
      response.headersSent = response.heldBack = false;
      if (!output.start() || (this.held !== "" && !output.write(this.held))) return false;
    }
    return output.end();
  }

  readBody(done: (failure?: number) => void): Cancel | void {
    return this.exchange.readBody(done);
  }

  discardBody(): void {
    if (this.exchange.kind === "main") this.exchange.client.discardBody();
  }

  openBodyStream(): Readable | Bytes {
    return this.exchange.client.bodyStream();
  }

  takeConnection(): Duplex | Bytes {
    const { request, output } = this.exchange;
    return request.response.heldBack ? "http 1.0 buffering" : output.takeConnection();
  }

  getVariable(name: Bytes): Bytes | undefined {
    return this.exchange.worker.variables.getByName(this.exchange, name);
  }

  setVariable(name: Bytes, value: Bytes | undefined): Assignment {
    return setVariable(this.exchange, name, value);
  }

  checkVariable(name: Bytes): Assignment {
    return this.exchange.worker.variables.check(name);
  }

  runSubrequest(subrequest: Subrequest): Cancel | void {
    return runCapture(this.exchange.worker, subrequest, this.exchange);
  }

  rawHeader(): Bytes {
    return this.exchange.client.rawHeader();
  }

  clientTls(): ConnectionTls | undefined {
    return ConnectionTls.of(this.exchange.client.endpoints);
  }

  describeClient(): Bytes {
    const { remoteAddress, client, worker } = this.exchange;
    const { localAddress: host, localPort: port } = client.endpoints;
    const listener = worker.site.listeners.find(
      ({ address }) => ("port" in address ? address.port : undefined) === port,
    );
    return `, client: ${remoteAddress}, server: ${formatAddress(listener?.address ?? { host, port: port ?? 0 })}`;
  }

  transportHeaders(): [name: Bytes, value: Bytes][] {
    const { output } = this.exchange;
    const encoding = output.sentHeaders?.get("Transfer-Encoding");
    const lines: [Bytes, Bytes][] = [["connection", output.connectionHeader]];
    return encoding ? [...lines, ["transfer-encoding", encoding]] : lines;
  }
}
