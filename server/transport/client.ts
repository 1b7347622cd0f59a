import type { Readable } from "node:stream";
import { lowerCase } from "../../runtime/request/header-list.js";
import type { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import { cached } from "../../runtime/stdlib/string/cache.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "../core/exchange.js";
import type { Client } from "../core/transport.js";
import { BodyReader } from "./body.js";
import type { Connection } from "./connection.js";
import type { Incoming, Refusal } from "./incoming.js";
import type { HttpOutlet, OnRelease } from "./outlet.js";

const ABSOLUTE_FORM = /^[a-z][a-z\d+.-]*:\/\/([^/?#]*)(.*)$/is;

/** Splits a target such as `http://host/path`. */
export function splitAbsolute(url: Bytes): [authority: Bytes, target: Bytes] | undefined {
  const match = url[0] === "/" ? null : ABSOLUTE_FORM.exec(url);
  if (!match) return undefined;
  const [, authority, rest] = match;
  return [authority, rest[0] === "/" ? rest : `/${rest}`];
}

/** A Host header's name in lower case, with no port or final dot. Undefined if nginx refuses it. */
export const hostName = cached((header): Bytes | undefined => {
  if (/[\0- /\x7f]|\.\./.test(header)) return undefined;
  const withoutPort = /^(?:\[[^\]]*\]?|[^:]*)/.exec(header)?.[0] ?? "";
  return lowerCase(withoutPort).replace(/\.$/, "") || undefined;
});

/** The reading side of a request: what is the same in every version of HTTP. */
export abstract class HttpClient<C extends Connection = Connection> implements Client {
  readonly target: Bytes;
  /** The host of a target such as `http://host/path`, which outranks the Host header. */
  readonly authority: Bytes | undefined;
  isPipelined = false;
  streamedBytes = 0;
  protected reader: BodyReader | undefined = undefined;
  private isBodyWanted = false;
  private watchers: Set<() => void> | undefined = undefined;
  private stopListening: Cancel | undefined = undefined;

  constructor(
    readonly incoming: Incoming,
    readonly endpoints: C,
    private readonly url: Bytes = incoming.url,
  ) {
    const absolute = splitAbsolute(url);
    // An application that has routed another URL has settled the host too.
    this.authority = incoming.routedUrl === undefined ? absolute?.[0] : undefined;
    this.target = absolute ? absolute[1] : url;
  }

  abstract createOutlet(onRelease: OnRelease): HttpOutlet;

  get method(): Bytes {
    return this.incoming.raw.method ?? "GET";
  }

  get version(): number {
    const { httpVersionMajor, httpVersionMinor } = this.incoming.raw;
    return httpVersionMajor + httpVersionMinor / 10;
  }

  /** Name, value, name, value ... */
  get headerLines(): Bytes[] {
    return this.incoming.headers;
  }

  get hasBody(): boolean {
    const { headers } = this.incoming.raw;
    const length = headers["content-length"];
    return length === undefined ? headers["transfer-encoding"] !== undefined : length !== "0";
  }

  /** The path and the query that choose the location. */
  get routedTarget(): Bytes {
    const { routedUrl } = this.incoming;
    return routedUrl === undefined ? this.target : (splitAbsolute(routedUrl)?.[1] ?? routedUrl);
  }

  get mount(): Bytes {
    return this.incoming.mount;
  }

  get requestLine(): Bytes {
    const { raw } = this.incoming;
    return `${this.method} ${this.url} HTTP/${raw.httpVersion}`;
  }

  get bodyBytesRead(): number {
    return this.reader?.size ?? this.streamedBytes;
  }

  /** Calls back, at once or later, when the request may start. */
  waitForTurn(start: () => void): void {
    start();
  }

  /** Why the request is refused, given what the checks of its head have found. */
  refusal(found: Refusal | undefined): Refusal | undefined {
    return found;
  }

  /** Called just before the first phase. */
  begin(): void {
    this.endpoints.requests++;
  }

  hostFor(header: Bytes | undefined): Bytes | undefined {
    return hostName(this.authority ?? header ?? "");
  }

  rawHeader(): Bytes {
    const lines = this.incoming.raw.rawHeaders.map((text, index) => (index % 2 === 0 ? `${text}: ` : `${text}\r\n`));
    return `${this.requestLine}\r\n${lines.join("")}\r\n`;
  }

  readBody(exchange: Exchange, done: (failure?: number) => void): Cancel | void {
    const { raw, body } = this.incoming;
    // As in nginx, the header of the moment counts: Lua may have lowered or removed it.
    const isCounted = raw.headers["content-length"] !== undefined && body === raw;
    const wanted = isCounted ? Number(exchange.request.headers.get("Content-Length") ?? 0) : Infinity;
    if (!this.hasBody || wanted === 0) {
      exchange.request.bodyState = "read";
      return done();
    }
    const source = this.openBody();
    this.reader ??= new BodyReader(exchange, source, wanted);
    return this.reader.read(done);
  }

  discardBody(): void {
    this.openBody().resume();
    this.isBodyWanted = false;
  }

  bodyStream({ evenIfChunked = false } = {}): Readable | Bytes {
    if (!this.hasBody) return "no body";
    const hasLength = this.incoming.raw.headers["content-length"] !== undefined;
    return hasLength || evenIfChunked ? this.openBody() : "chunked request bodies not supported yet";
  }

  watch(onLeft: () => void): Cancel {
    const watchers = (this.watchers ??= new Set());
    if (watchers.size === 0) this.stopListening = this.listenForLeaving(() => this.left(watchers));
    watchers.add(onLeft);
    return () => {
      if (watchers.delete(onLeft) && watchers.size === 0) this.stopListening?.();
    };
  }

  log(level: LogLevel, message: Bytes): boolean {
    return this.incoming.log(level, message);
  }

  protected openBody(): Readable {
    this.isBodyWanted = true;
    return this.incoming.body;
  }

  protected get hasLeft(): boolean {
    return this.incoming.response.destroyed;
  }

  protected listenForLeaving(left: () => void): Cancel {
    const { response } = this.incoming;
    const closed = () => {
      if (!response.writableEnded) left();
    };
    const soon = this.hasLeft ? setImmediate(left) : undefined;
    response.on("close", closed);
    return () => {
      clearImmediate(soon);
      response.off("close", closed);
    };
  }

  private left(watchers: ReadonlySet<() => void>): void {
    this.stopListening?.();
    // Whoever is reading an unfinished body hears of it from there.
    if (this.isBodyWanted && !this.incoming.raw.complete) return;
    for (const watcher of watchers) watcher();
  }
}
