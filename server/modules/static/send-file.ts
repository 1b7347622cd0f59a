import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from "node:fs";
import { formatHttpDate } from "../../../runtime/codec/http-date.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { SystemError } from "../../../runtime/stdlib/system-error.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import { setDefaultType } from "../../core/content-type.js";
import type { Exchange } from "../../core/exchange.js";
import { withPath } from "../../core/files.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { Slot } from "../../core/state.js";
import { offerRanges, type Range } from "../range.js";
import { forbiddenLink } from "./symlinks.js";

const PIECE_SIZE = 64 * 1024;

const fileDates = new Slot<Bytes>();

export interface OpenFile {
  readonly path: Bytes;
  readonly descriptor: number;
  readonly stats: Stats;
}

/** The file stays open until the request ends. */
export function openFile(exchange: Exchange, path: Bytes): OpenFile | SystemError {
  const refusal = forbiddenLink(exchange, path);
  if (refusal) return refusal;
  // Opening a FIFO would otherwise wait for a writer.
  const descriptor = withPath(path, (name) => openSync(name, constants.O_RDONLY | constants.O_NONBLOCK));
  if (descriptor instanceof Error) return descriptor;
  exchange.request.hold({ release: () => closeSync(descriptor) });
  return { path, descriptor, stats: fstatSync(descriptor) };
}

export function sendFile(exchange: Exchange, file: OpenFile, options: { etag: boolean; ranges: boolean }): Outcome {
  const { request, output } = exchange;
  const { response } = request;
  const { size, mtimeMs } = file.stats;
  const modified = Math.floor(mtimeMs / 1000);
  exchange.ignoreBody();
  response.status = 200;
  setDefaultType(exchange);
  response.headers.set("Last-Modified", fileDates.set(exchange, formatHttpDate(modified)));
  if (options.etag) response.headers.add("ETag", `"${modified.toString(16)}-${size.toString(16)}"`);
  response.headers.set("Content-Length", `${size}`);
  response.lengthIsNumber = true;
  const offer = options.ranges ? offerRanges(exchange, size) : undefined;
  if (!output.start()) return abort(exchange);
  const parts = response.headerOnly ? [] : (offer?.parts ?? [{ start: 0, end: size }]);
  return sendParts(exchange, file, [...parts]);
}

/** With a file's date, a browser would keep an error page for as long as it sees fit. */
export function dropDateOfError(exchange: Exchange): void {
  const { status, headers } = exchange.request.response;
  if (status === 200 || status === 304) return;
  if (headers.get("Last-Modified") === fileDates.get(exchange)) headers.delete("Last-Modified");
}

/** Sends the parts a piece at a time, no faster than they are taken. */
export function sendParts(exchange: Exchange, file: Omit<OpenFile, "stats">, parts: (Range | Bytes)[]): Outcome {
  const { output } = exchange;
  const piece = takePiece(file.descriptor, parts);
  if (piece === undefined) {
    exchange.request.log(LogLevel.Alert, `"${file.path}" was truncated while it was being sent`);
    return abort(exchange);
  }
  if (parts.length === 0) return output.end(piece) ? "done" : abort(exchange);
  if (!output.write(piece)) return abort(exchange);
  return exchange.wait((resume) =>
    output.whenDrained((error) => {
      // A receiver that is always ready must not keep other requests waiting.
      setImmediate(resume, () => (error === undefined ? sendParts(exchange, file, parts) : abort(exchange)));
    }),
  );
}

/** Takes the next piece off the parts. Undefined if the file has become shorter. */
function takePiece(descriptor: number, parts: (Range | Bytes)[]): Bytes | undefined {
  const part = parts.shift() ?? "";
  if (typeof part === "string") return part;
  const buffer = Buffer.allocUnsafe(Math.min(part.end - part.start, PIECE_SIZE));
  if (readSync(descriptor, buffer, 0, buffer.length, part.start) < buffer.length) return undefined;
  if (part.start + buffer.length < part.end) parts.unshift({ start: part.start + buffer.length, end: part.end });
  return bytesFromBuffer(buffer);
}
