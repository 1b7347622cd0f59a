import type { Duplex } from "node:stream";
import type { HeaderList } from "../../runtime/request/header-list.js";
import { NGX_ERROR } from "../../runtime/request/verdict.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Exchange } from "./exchange.js";
import type { BodyFilter, HeaderFilter } from "./filter.js";
import { showStatus } from "./finalize.js";
import type { Postponer } from "./postponer.js";
import { absoluteUrl } from "./redirects.js";
import type { Sink } from "./transport.js";

const BODY_HEADERS = ["Content-Type", "Content-Length"];

/** A filter that gives another status for each page would go on for ever. */
const MAX_REPLACEMENTS = 10;

/** A response's way from its content handler through the filters to the outlet. Its methods answer false on failure. */
export class Output {
  /** The head has gone to the outlet. */
  hasStarted = false;
  /** A header filter chose another status, whose page follows once the running code has stopped. */
  isBeingReplaced = false;
  /** False when the content handler has dealt with the request's conditions, such as If-None-Match. */
  isConditional = true;
  endsKeepAlive = false;
  /** A Location that the server chose, as opposed to a handler. It is made absolute after the filters. */
  ownRedirect: Bytes | undefined = undefined;
  /** The names, in lower case, of headers that are not to be added on the way out. */
  suppressed: Set<Bytes> | undefined = undefined;
  /** The Content-Type that a filter took away together with the body. */
  droppedType: Bytes | undefined = undefined;
  /** The fields that follow the body. A header filter that wants any makes the list, which may be filled until the end. */
  trailers: HeaderList | undefined = undefined;
  /** What the outlet made of the head, and how much it has sent. */
  sentHeaders: HeaderList | undefined = undefined;
  bodyBytesSent = 0;
  /** The chain from the client's filters on. An included subrequest's output joins it here. */
  toClient: Sink;
  /** The last link before `toClient`, which keeps its output in order with its subrequests'. */
  postponer: Postponer | undefined = undefined;
  private chain: Sink;
  private replacements = 0;
  private wasInterrupted = false;
  private state: "open" | "ended" | "broken" = "open";

  constructor(private readonly exchange: Exchange) {
    this.chain = this.toClient = exchange.outlet;
  }

  /** What the `Connection` header says, or is likely to. */
  get connectionHeader(): Bytes {
    const { httpVersion, headers } = this.exchange.main.request;
    const asked = headers.get("Connection")?.toLowerCase();
    const isKept = asked === "keep-alive" || (httpVersion > 1 && asked !== "close");
    return this.sentHeaders?.get("Connection") ?? (isKept ? "keep-alive" : "close");
  }

  /** Whether the content handler's own response went out whole. */
  get isComplete(): boolean {
    return this.exchange.request.response.ended && this.state !== "broken" && !this.wasInterrupted;
  }

  /** For a header filter that gives a status: nothing of the head so far is to stay. */
  discardHead(): void {
    const { response } = this.exchange.request;
    response.headers.clear();
    response.status = 0;
    this.wasInterrupted = true;
  }

  /** Forgets a response that has not started. */
  reset(): void {
    const { response } = this.exchange.request;
    this.state = "open";
    this.isConditional = true;
    this.trailers = undefined;
    response.headersSent = response.bodyStarted = response.ended = response.heldBack = false;
  }

  /** Runs the header filters and sends the head. */
  start(): boolean {
    if (this.state !== "open") return false;
    const { exchange } = this;
    const { request, pipeline, outlet } = exchange;
    const { response } = request;
    if (response.errorStatus) {
      response.status = response.errorStatus;
      response.reason = undefined;
    }
    let own = runHeaderFilters(exchange, pipeline.responseFilters);
    if (typeof own === "number") return this.replaceWith(own);
    // An empty answer loses these once the filters have seen them. What an upstream or a filter says of it stays.
    const isEmpty = response.status === 204 && response.reason?.[0] !== 204;
    const dropped = isEmpty ? BODY_HEADERS.filter((name) => response.headers.has(name)) : undefined;
    if (exchange.kind !== "capture") own = runHeaderFilters(exchange, pipeline.contentFilters, own);
    if (typeof own === "number") return this.replaceWith(own);
    const forClient = exchange.kind === "main" ? this.filterForClient(dropped) : undefined;
    if (typeof forClient === "number") return this.replaceWith(forClient);
    if (request.method === "HEAD") response.headerOnly = true;
    this.toClient = link(forClient, outlet);
    this.chain = link(this.postponer ? [...(own ?? []), this.postponer] : own, this.toClient);
    response.headersSent = this.hasStarted = true;
    return outlet.head(exchange) || this.fail();
  }

  write(chunk: Bytes): boolean {
    if (!this.takesBody) return this.state !== "broken";
    return this.chain.write(chunk) || this.fail();
  }

  flush(): boolean {
    if (!this.takesBody) return this.state !== "broken";
    return this.chain.flush();
  }

  /** `last` is the final piece of the body. */
  end(last: Bytes = ""): boolean {
    this.exchange.request.response.ended = true;
    if (!this.takesBody) return this.state !== "broken";
    this.state = "ended";
    return this.chain.end(last) || this.fail();
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    return this.chain.whenDrained(done);
  }

  takeConnection(): Duplex | Bytes {
    return this.chain.takeConnection();
  }

  settle(done: () => void): void {
    this.chain.settle(done);
  }

  /** Nothing more is sent. */
  fail(): false {
    this.state = "broken";
    return false;
  }

  private get takesBody(): boolean {
    return this.state === "open" && !this.exchange.request.response.headerOnly;
  }

  private filterForClient(dropped: readonly Bytes[] | undefined): BodyFilter[] | number | undefined {
    const { exchange, ownRedirect } = this;
    const { response, method, httpVersion } = exchange.request;
    const filters = runHeaderFilters(exchange, exchange.pipeline.clientFilters);
    dropped?.forEach((name) => response.headers.deleteFirst(name));
    if (ownRedirect !== undefined && ownRedirect === response.headers.get("Location")) {
      response.headers.set("Location", absoluteUrl(exchange, ownRedirect));
    }
    if (response.status === 204 || response.status === 304) response.headerOnly = true;
    // In HTTP/1.1, only chunks can carry trailers.
    const mayChunk = this.trailers && httpVersion === 1.1 && exchange.settings.chunked_transfer_encoding;
    if (mayChunk && !response.headerOnly && method !== "HEAD") response.headers.delete("Content-Length");
    return filters;
  }

  private replaceWith(status: number): false {
    if (status === NGX_ERROR || ++this.replacements > MAX_REPLACEMENTS) return this.fail();
    this.isBeingReplaced = true;
    queueMicrotask(() => {
      this.isBeingReplaced = false;
      this.exchange.proceed((exchange) => showStatus(exchange, status));
    });
    return this.fail();
  }
}

/** Adds the body filters that they ask for to those so far. Gives all of them, if any, or the status that one of them stops with. */
function runHeaderFilters(
  exchange: Exchange,
  filters: readonly HeaderFilter[],
  bodyFilters?: BodyFilter[],
): BodyFilter[] | number | undefined {
  for (const filter of filters) {
    const result = filter(exchange);
    if (typeof result === "number") return result;
    if (result) (bodyFilters ??= []).push(result);
  }
  return bodyFilters;
}

/** Gives the first link of the chain. */
function link(filters: readonly BodyFilter[] | undefined, last: Sink): Sink {
  if (!filters) return last;
  for (const [index, filter] of filters.entries()) filter.next = filters[index + 1] ?? last;
  return filters[0];
}
