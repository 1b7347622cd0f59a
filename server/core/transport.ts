// All that the core knows of a transport: a Client that a request comes from, and an Outlet for its response.

import type { Duplex, Readable } from "node:stream";
import type { TLSSocket } from "node:tls";
import type { Subrequest } from "../../runtime/request/host.js";
import type { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "./exchange.js";
import type { Listener } from "./site/site.js";

/** What a proxy in front has said of its own client, by the PROXY protocol. */
export interface ProxyHeader {
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly localAddress: string;
  readonly localPort: number;
  /** Those of version 2, as they were sent. */
  readonly fields: Buffer;
}

export interface Endpoints {
  /** An IP address, or "unix:". */
  readonly remoteAddress: string;
  readonly remotePort: number | undefined;
  readonly localAddress: string;
  readonly localPort: number | undefined;
  readonly tls: TLSSocket | undefined;
  readonly proxyHeader?: ProxyHeader;
  /** Absent for a connection of an application's. */
  readonly listener?: Listener;
  /** The connection's serial number. */
  readonly id: number;
  /** When it was accepted, in milliseconds since 1970. */
  readonly openedAt: number;
  /** How many requests it has carried, this one included. */
  readonly requests: number;
}

/** Who sent a request. Its subrequests have the same one. */
export interface Client {
  readonly endpoints: Endpoints;
  readonly requestLine: Bytes;
  /** The path and the query, as they were sent. */
  readonly target: Bytes;
  /** The path that the site is mounted under; empty at the root. */
  readonly mount: Bytes;
  /** It had arrived before the request ahead of it on the connection started. */
  readonly isPipelined: boolean;
  /** The bytes of the body that have been read, with their chunk framing. */
  readonly bodyBytesRead: number;
  /** Whoever reads `bodyStream` adds to this. */
  streamedBytes: number;
  /** The host that the request names, given its Host header of the moment: in lower case, without a port. */
  hostFor(header: Bytes | undefined): Bytes | undefined;
  rawHeader(): Bytes;
  readBody(exchange: Exchange, done: (failure?: number) => void): Cancel | void;
  discardBody(): void;
  /** Or the reason why not. Lua gets no body of unknown length. */
  bodyStream(options?: { readonly evenIfChunked: boolean }): Readable | Bytes;
  /** Calls back, later, when the client has left. */
  watch(onLeft: () => void): Cancel | void;
  /** Writes to the application's log. False if there is none. */
  log(level: LogLevel, message: Bytes): boolean;
}

/** The application around a site, whose own routes a capture can reach. */
export interface OuterRoutes {
  /** Whether it has a route for just this request, as opposed to a catch-all. */
  hasRoute(method: Bytes, uri: Bytes): boolean;
  capture(subrequest: Subrequest, client: Client): Cancel;
}

/** What takes a response's body. Its methods answer false once the receiver is gone. */
export interface Sink {
  write(chunk: Bytes): boolean;
  flush(): boolean;
  whenDrained(done: (error?: Bytes) => void): Cancel | void;
  /** `last` is the final piece, which may be empty. */
  end(last: Bytes): boolean;
  /** The connection itself, or the reason why not. */
  takeConnection(): Duplex | Bytes;
  /** Nothing more is coming; a response that has not ended is cut short. Calls back once all is delivered. */
  settle(done: () => void): void;
}

/** Where a request's filtered output goes. */
export interface Outlet extends Sink {
  /** Takes the status and the headers of the exchange's response. */
  head(exchange: Exchange): boolean;
  /** The very last call, after the log phase. */
  release(): void;
}

export const NO_CONNECTION = "no client connection";

/** The client of a script's captures. */
export const NO_CLIENT: Client = {
  endpoints: {
    remoteAddress: "127.0.0.1",
    remotePort: undefined,
    localAddress: "127.0.0.1",
    localPort: undefined,
    tls: undefined,
    id: 0,
    openedAt: Date.now(),
    requests: 1,
  },
  requestLine: "GET / HTTP/1.1",
  target: "/",
  hostFor: () => "localhost",
  mount: "",
  isPipelined: false,
  bodyBytesRead: 0,
  streamedBytes: 0,
  rawHeader: () => "",
  readBody: (_, done) => done(),
  discardBody() {},
  bodyStream: () => NO_CONNECTION,
  watch() {},
  log: () => false,
};
