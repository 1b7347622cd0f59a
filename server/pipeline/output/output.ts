import type { HeaderList } from "../../../runtime/request/header-list.js";
import { runBodyFilter, runHeaderFilter } from "../../../runtime/request/immediate-phases.js";
import { NGX_ERROR } from "../../../runtime/request/verdict.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { LuaCode } from "../../config/site.js";
import { LoadFailure } from "../code.js";
import type { Exchange } from "../exchange.js";
import { abort, showStatus } from "../phases/ending.js";
import { loadHandler } from "../phases/lua.js";
import { addHeaders } from "./add-headers.js";
import { conditionalStatus } from "./conditional.js";
import { addCharset, contentTypeFor } from "./content-type.js";
import { startGzip } from "./gzip.js";
import { absoluteLocation } from "./location-header.js";
import { editResponseHeaders } from "./more-headers.js";
import { startThrottle } from "./throttle.js";

const FILTER_ERROR = "nginx output filter error";

/** The filters between a content handler and the outlet, in nginx's order. Its methods answer false on failure. */
export class Output {
  /** The head has gone to the outlet. */
  hasStarted = false;
  /** A header filter chose another status, whose page follows once the running code has stopped. */
  isBeingReplaced = false;
  endsKeepAlive = false;
  /** A Location that the server chose, as opposed to Lua or an upstream. It is made absolute after the filters. */
  ownRedirect: Bytes | undefined = undefined;
  /** An upstream's reason phrase, for as long as its status stands. */
  reason: readonly [status: number, phrase: Bytes] | undefined = undefined;
  /** The names, in lower case, of headers that are not to be added on the way out. */
  suppressed: Set<Bytes> | undefined = undefined;
  /** The content handler's last word on the head, after every other filter. */
  lastFilter: (() => void) | undefined = undefined;
  /** What the outlet made of the head, and how much it has sent. */
  sentHeaders: HeaderList | undefined = undefined;
  bodyBytesSent = 0;
  variesByEncoding = false;
  gzipRatio: number | undefined = undefined;
  /** Lua's output for an HTTP/1.0 client, which is kept until its length is known. */
  private held: Bytes | undefined = undefined;
  private state: "open" | "ended" | "broken" = "open";
  private wasReplaced = false;

  constructor(private readonly exchange: Exchange) {}

  /** Forgets a response that has not started. */
  reset(): void {
    const { response } = this.exchange.request;
    this.held = this.lastFilter = undefined;
    this.state = "open";
    response.headersSent = response.bodyStarted = response.ended = response.heldBack = false;
  }

  startFromLua(): boolean {
    const { request, settings } = this.exchange;
    const { response } = request;
    const wantsType = settings.lua_use_default_type && !response.typeRemoved && response.status !== 304;
    if (wantsType && !response.headers.has("Content-Type")) {
      const type = contentTypeFor(this.exchange);
      if (type) response.headers.add("Content-Type", type);
    }
    const needsLength = request.httpVersion < 1.1 && request.method !== "HEAD" && response.status !== 101;
    if (!needsLength || !settings.lua_http10_buffering || response.headers.has("Content-Length")) return this.start();
    this.held = "";
    response.heldBack = true;
    return true;
  }

  /** Runs the header filters and sends the head. A proxy leaves the request's conditions to its upstream. */
  start(honoursConditions = true): boolean {
    const { exchange } = this;
    const { request, settings } = exchange;
    const { response } = request;
    if (this.state !== "open") return false;
    if (response.status === 200 && honoursConditions && exchange.kind === "main") {
      response.status = conditionalStatus(exchange);
      if (response.status === 412) return this.replaceWith(412);
      if (response.status === 304) {
        for (const name of ["Content-Type", "Content-Length", "Content-Encoding", "Accept-Ranges"]) {
          response.headers.delete(name);
        }
      }
    }
    if (settings.more_headers.length > 0) editResponseHeaders(exchange);
    if (settings.header_filter_by_lua) {
      const exit = this.filterHead(settings.header_filter_by_lua);
      if (exit === NGX_ERROR) return this.fail();
      // The page that replaces a response passes through the same filter, which may exit in the same way again.
      if (exit !== undefined && !(this.wasReplaced && exit === response.status)) return this.replaceWith(exit);
    }
    if (request.method === "HEAD") response.headerOnly = true;
    if (exchange.kind === "main") this.finishHead();
    response.headersSent = this.hasStarted = true;
    return exchange.outlet.head(exchange) || this.fail();
  }

  write(chunk: Bytes): boolean {
    if (this.held === undefined) return this.pass(chunk, false);
    this.held += chunk;
    return true;
  }

  /** Gives the reason if it cannot. */
  flush(): Bytes | undefined {
    if (this.held !== undefined) return "buffering";
    return this.pass("", false) && (this.state === "ended" || this.exchange.outlet.flush()) ? undefined : FILTER_ERROR;
  }

  end(last: Bytes = ""): boolean {
    const { held, exchange } = this;
    const { response } = exchange.request;
    if (held !== undefined) {
      this.held = undefined;
      response.headers.set("Content-Length", `${held.length}`);
      response.headersSent = response.heldBack = false;
      if (!this.start() || (held !== "" && !this.pass(held, false))) return false;
    }
    response.ended = true;
    return this.pass(last, true);
  }

  private filterHead(code: LuaCode): number | undefined {
    const filter = loadHandler(this.exchange, code);
    return filter instanceof LoadFailure ? NGX_ERROR : runHeaderFilter(this.exchange.request, filter);
  }

  /** The filters that only a client's own response meets. */
  private finishHead(): void {
    const { exchange } = this;
    const { settings } = exchange;
    const { response } = exchange.request;
    // What an upstream or `add_header` says of an empty answer stays.
    if (response.status === 204 && this.reason?.[0] !== 204) {
      for (const name of ["Content-Type", "Content-Length", "Last-Modified"]) response.headers.delete(name);
    }
    if (settings.add_header.length > 0 || settings.expires) addHeaders(exchange);
    if (settings.charset !== undefined) addCharset(exchange);
    if (this.ownRedirect !== undefined && this.ownRedirect === response.headers.get("Location")) {
      response.headers.set("Location", absoluteLocation(exchange, this.ownRedirect));
    }
    if (settings.limit_rate !== "0" || exchange.variables?.has("limit_rate")) startThrottle(exchange);
    if (settings.gzip) startGzip(exchange);
    this.lastFilter?.();
    if (response.status === 204 || response.status === 304) response.headerOnly = true;
  }

  private pass(chunk: Bytes, isLast: boolean): boolean {
    if (this.state !== "open") return this.state === "ended";
    const { request, settings, outlet } = this.exchange;
    if (request.response.headerOnly) return true;
    if (settings.body_filter_by_lua) {
      const filter = loadHandler(this.exchange, settings.body_filter_by_lua);
      const filtered = filter instanceof LoadFailure ? undefined : runBodyFilter(request, filter, chunk, isLast);
      if (!filtered) return this.breakConnection();
      ({ chunk, eof: isLast } = filtered);
    }
    if (chunk !== "" && !outlet.write(chunk)) return this.fail();
    if (!isLast) return true;
    this.state = "ended";
    return outlet.end();
  }

  private fail(): false {
    this.state = "broken";
    return false;
  }

  /** A failing body filter ends the client's request, even from inside a subrequest. */
  private breakConnection(): false {
    const { main } = this.exchange;
    if (main !== this.exchange && main.kind === "main") main.output.fail();
    return this.fail();
  }

  private replaceWith(status: number): false {
    const { exchange } = this;
    this.isBeingReplaced = this.wasReplaced = true;
    queueMicrotask(() => {
      this.isBeingReplaced = false;
      exchange.request.response.headers.clear();
      exchange.guard(() => {
        if (exchange.uriChangesLeft-- < 0) abort(exchange);
        else showStatus(exchange, status);
      });
    });
    return this.fail();
  }
}
