import type { Duplex } from "node:stream";
import type { Gzip } from "node:zlib";
import { parseHttpDate } from "../../../runtime/codec/http-date.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import type { Outlet } from "../client.js";
import type { Exchange } from "../exchange.js";
import { matches } from "../routing/patterns.js";
import { hasTypeIn } from "./content-type.js";
import type { Output } from "./output.js";

/** Compresses the rest of the response, if the settings, the response and the client allow it. */
export function startGzip(exchange: Exchange): void {
  const { settings } = exchange;
  const { headers, status, headerOnly } = exchange.request.response;
  if (![200, 403, 404].includes(status) || headers.get("Content-Encoding")) return;
  if (Number(headers.get("Content-Length")) < settings.gzip_min_length || !hasTypeIn(exchange, settings.gzip_types))
    return;
  markVarying(exchange);
  if (!clientAccepts(exchange)) return;
  headers.set("Content-Encoding", "gzip");
  headers.delete("Content-Length");
  headers.delete("Accept-Ranges");
  const etag = headers.get("ETag");
  if (etag?.[0] === '"') headers.set("ETag", `W/${etag}`);
  else if (!etag?.startsWith("W/")) headers.delete("ETag");
  if (!headerOnly) exchange.outlet = new GzipOutlet(exchange.outlet, settings.gzip_comp_level, exchange.output);
}

function markVarying({ settings, request, output }: Exchange): void {
  if (settings.gzip_vary && !output.variesByEncoding) request.response.headers.add("Vary", "Accept-Encoding");
  output.variesByEncoding = true;
}

/** For `gzip_static`: whether to send a file's compressed copy, which exists. If so, the response is labelled. */
export function choosesCompressedCopy(exchange: Exchange): boolean {
  if (exchange.settings.gzip_static === "on") {
    if (exchange.kind !== "main") return false;
    markVarying(exchange);
    if (!clientAccepts(exchange)) return false;
  }
  exchange.request.response.headers.set("Content-Encoding", "gzip");
  return true;
}

function clientAccepts(exchange: Exchange): boolean {
  const { request, settings } = exchange;
  const coding = /(?:^|[, ])gzip *(?:; *q=([\d.]+)|,|$)/i.exec(request.headers.get("Accept-Encoding") ?? "");
  if (!coding || Number(coding[1]) === 0 || request.httpVersion < Number(settings.gzip_http_version)) return false;
  if (request.headers.has("Via") && !allowsProxied(exchange)) return false;
  const agent = request.headers.get("User-Agent");
  return agent === undefined || !settings.gzip_disable.some((pattern) => matches(pattern, agent));
}

function allowsProxied({ request, settings, engine }: Exchange): boolean {
  const { headers } = request.response;
  const conditions = settings.gzip_proxied;
  const control = headers.getAll("Cache-Control").join(",");
  const expires = parseHttpDate(headers.get("Expires") ?? "");
  const holds = (condition: (typeof conditions)[number]): boolean => {
    if (condition === "auth") return request.headers.has("Authorization");
    if (condition === "expired") return expires !== undefined && expires * 1000 < engine.runtime.clock.now();
    if (condition === "no_etag") return !headers.has("ETag");
    if (condition === "no_last_modified") return !headers.has("Last-Modified");
    return condition === "any" || control.includes(condition);
  };
  return !conditions.includes("off") && conditions.some(holds);
}

class GzipOutlet implements Outlet {
  private readonly zlib = process.getBuiltinModule("node:zlib");
  private readonly gzip: Gzip;
  private isOpen = true;
  private isEnding = false;
  private compressedSize = 0;

  constructor(
    private readonly next: Outlet,
    level: number,
    output: Output,
  ) {
    this.gzip = this.zlib.createGzip({ level });
    this.gzip.on("data", (chunk: Buffer) => (this.isOpen &&= next.write(bytesFromBuffer(chunk))));
    this.gzip.on("data", (chunk: Buffer) => (this.compressedSize += chunk.length));
    this.gzip.on("end", () => {
      output.gzipRatio = this.gzip.bytesWritten / this.compressedSize;
      next.end();
    });
    this.gzip.on("error", () => (this.isOpen = false));
  }

  head(exchange: Exchange): boolean {
    return this.next.head(exchange);
  }

  write(chunk: Bytes): boolean {
    this.gzip.write(chunk, "latin1");
    return this.isOpen;
  }

  flush(): boolean {
    this.gzip.flush(this.zlib.constants.Z_SYNC_FLUSH, () => this.next.flush());
    return this.isOpen;
  }

  whenDrained(done: (error?: Bytes) => void): Cancel {
    let isWanted = true;
    let cancel: Cancel | void;
    this.gzip.write("", () => isWanted && (cancel = this.next.whenDrained(done)));
    return () => {
      isWanted = false;
      cancel?.();
    };
  }

  end(): boolean {
    this.isEnding = true;
    this.gzip.end();
    return this.isOpen;
  }

  takeConnection(): Duplex | Bytes {
    return "pending data to write";
  }

  settle(done: () => void): void {
    if (this.isEnding && !this.gzip.closed) return void this.gzip.once("close", () => this.next.settle(done));
    this.gzip.destroy();
    this.next.settle(done);
  }

  release(): void {
    this.next.release();
  }
}
