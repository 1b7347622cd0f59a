import type { IncomingMessage, ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { lowerCase } from "../../runtime/request/header-list.js";
import type { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Client } from "../pipeline/client.js";
import type { Exchange } from "../pipeline/exchange.js";
import { BodyReader } from "./body.js";
import type { Connection } from "./connection.js";

/** A request as its HTTP server hands it over. */
export interface Incoming {
  readonly raw: IncomingMessage;
  readonly response: ServerResponse;
  /** The request line's target. */
  readonly url: Bytes;
  /** Name, value, name, value ... */
  readonly headers: Bytes[];
  readonly body: Readable;
  /** Headers that the application has already set on the response. */
  readonly preset: Readonly<Record<string, number | string | string[] | undefined>> | undefined;
  readonly mount: Bytes;
  log(level: LogLevel, message: Bytes): boolean;
}

const ABSOLUTE_FORM = /^[a-z][a-z\d+.-]*:\/\/([^/?#]*)(.*)$/is;

/** A Host header's name in lower case, with no port or final dot. Undefined if nginx refuses it. */
export function hostName(header: Bytes): Bytes | undefined {
  if (/[\0- /\x7f]|\.\./.test(header)) return undefined;
  return lowerCase(/^(?:\[[^\]]*\]?|[^:]*)/.exec(header)?.[0] ?? "").replace(/\.$/, "") || undefined;
}

export function hasBody({ headers, httpVersionMajor, method }: IncomingMessage): boolean {
  if (headers["content-length"] !== undefined) return headers["content-length"] !== "0";
  return headers["transfer-encoding"] !== undefined || (httpVersionMajor === 2 && method !== "GET");
}

export class HttpClient implements Client {
  readonly target: Bytes;
  /** The host of a target such as `http://host/path`, which outranks the Host header. */
  readonly authority: Bytes | undefined = undefined;
  private reader: BodyReader | undefined = undefined;
  private isBodyWanted = false;
  private watchers: Set<() => void> | undefined = undefined;
  private stopListening: Cancel | undefined = undefined;

  constructor(
    readonly incoming: Incoming,
    readonly endpoints: Connection,
    private readonly url: Bytes,
  ) {
    const absolute = url[0] === "/" ? null : ABSOLUTE_FORM.exec(url);
    if (absolute) this.authority = absolute[1];
    this.target = absolute ? absolute[2].replace(/^(?!\/)/, "/") : url;
  }

  get mount(): Bytes {
    return this.incoming.mount;
  }

  get requestLine(): Bytes {
    const { raw } = this.incoming;
    return this.endpoints.recovered?.text.split(/\r?\n/)[0] ?? `${raw.method} ${this.url} HTTP/${raw.httpVersion}`;
  }

  get bodyBytesRead(): number {
    return this.reader?.size ?? 0;
  }

  hostFor(header: Bytes | undefined): Bytes | undefined {
    return hostName(this.authority ?? header ?? "");
  }

  rawHeader(): Bytes {
    const lines = this.incoming.raw.rawHeaders.map((text, index) => (index % 2 === 0 ? `${text}: ` : `${text}\r\n`));
    return this.endpoints.recovered?.text ?? `${this.requestLine}\r\n${lines.join("")}\r\n`;
  }

  readBody(exchange: Exchange, done: (failure?: number) => void): Cancel | void {
    // As in nginx, the header of the moment counts: Lua may have lowered or removed it.
    const isCounted =
      this.incoming.raw.headers["content-length"] !== undefined && this.incoming.body === this.incoming.raw;
    const wanted = isCounted ? Number(exchange.request.headers.get("Content-Length") ?? 0) : Infinity;
    if (!hasBody(this.incoming.raw) || wanted === 0) {
      exchange.request.bodyState = "read";
      return done();
    }
    this.inviteBody();
    return (this.reader ??= new BodyReader(exchange, this.incoming.body, wanted)).read(done);
  }

  discardBody(): void {
    this.inviteBody();
    this.isBodyWanted = false;
    this.incoming.body.resume();
  }

  bodyStream(): Readable | Bytes {
    if (this.incoming.raw.headers["transfer-encoding"] !== undefined) return "chunked request bodies not supported yet";
    if (!hasBody(this.incoming.raw)) return "no body";
    this.inviteBody();
    return this.incoming.body;
  }

  watch(onLeft: () => void): Cancel {
    const watchers = (this.watchers ??= new Set());
    if (watchers.size === 0) this.stopListening = this.listenForLeaving(watchers);
    watchers.add(onLeft);
    return () => watchers.delete(onLeft) && watchers.size === 0 && this.stopListening?.();
  }

  log(level: LogLevel, message: Bytes): boolean {
    return this.incoming.log(level, message);
  }

  private listenForLeaving(watchers: ReadonlySet<() => void>): Cancel {
    const { socket } = this.endpoints;
    const { raw, response } = this.incoming;
    const stop = () => {
      clearImmediate(soon);
      if (raw.httpVersionMajor === 1) socket.off("end", left);
      response.off("close", closed);
    };
    const left = () => {
      stop();
      // Whoever is reading an unfinished body hears of it from there.
      if (raw.complete || !this.isBodyWanted) for (const watcher of watchers) watcher();
    };
    const closed = () => response.writableEnded || left();
    const soon = socket.readableEnded || socket.destroyed ? setImmediate(left) : undefined;
    if (raw.httpVersionMajor === 1) socket.on("end", left);
    response.on("close", closed);
    return stop;
  }

  private inviteBody(): void {
    const { endpoints, incoming } = this;
    this.isBodyWanted = true;
    if (endpoints.expectsContinue && !incoming.response.headersSent) incoming.response.writeContinue();
    endpoints.expectsContinue = false;
  }
}
