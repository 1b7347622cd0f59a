import type { Stats } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import type { Readable } from "node:stream";
import type Send from "@fastify/send";
import { formatHttpDate } from "../../../runtime/codec/http-date.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { type Bytes, decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Exchange } from "../exchange.js";
import { conditionalStatus } from "../output/conditional.js";
import { contentTypeFor } from "../output/content-type.js";
import { abort, finish, respondWithStatus } from "../phases/ending.js";
import { relay } from "./relay.js";

const PIECE_SIZE = 64 * 1024;

/** The headers and the conditions are nginx's; the library selects the range and streams it. */
const SEND_OPTIONS = {
  dotfiles: "allow",
  index: false,
  etag: false,
  lastModified: false,
  cacheControl: false,
  contentType: false,
  highWaterMark: PIECE_SIZE,
} as const;

export function sendFile(exchange: Exchange, path: Bytes, file: Stats, isCompressedCopy = false): void {
  const { request, settings, output } = exchange;
  const { response } = request;
  const { headers } = response;
  const modified = Math.floor(file.mtimeMs / 1000);
  response.status = exchange.errorStatus || 200;
  if (!headers.has("Content-Type")) headers.set("Content-Type", contentTypeFor(exchange));
  // With a date, a browser would keep an error page for as long as it sees fit.
  if (response.status === 200) headers.set("Last-Modified", formatHttpDate(modified));
  if (settings.etag) headers.set("ETag", `"${modified.toString(16)}-${file.size.toString(16)}"`);
  headers.set("Content-Length", `${file.size}`);
  response.lengthIsNumber = true;
  const allowsRanges = exchange.kind === "main" && response.status === 200 && !isCompressedCopy;

  open(exchange, path, allowsRanges ? rangeAskedFor(exchange, file.size) : undefined, (result) => {
    const range = result.headers["Content-Range"];
    if (result.type !== "file") {
      if (range) headers.set("Content-Range", range);
      return respondWithStatus(exchange, result.statusCode);
    }
    if (allowsRanges) output.lastFilter = () => announceRange(exchange, file.size, result);
    if (!output.start()) return abort(exchange);
    if (response.headerOnly) return output.end() ? finish(exchange) : abort(exchange);
    if (!range || response.status === 206) return stream(exchange, result);
    result.stream.destroy();
    open(exchange, path, undefined, (whole) => (whole.type === "file" ? stream(exchange, whole) : abort(exchange)));
  });
}

function rangeAskedFor(exchange: Exchange, size: number): Bytes | undefined {
  const { headers, response } = exchange.request;
  const version = headers.get("If-Range");
  const isCurrent = [undefined, response.headers.get("ETag"), response.headers.get("Last-Modified")].includes(version);
  const range = isCurrent && size > 0 && conditionalStatus(exchange) === 200 ? headers.get("Range") : undefined;
  // The library would refuse a suffix that is longer than the file.
  return range?.replace(/(?<=[=,] *-)\d+/g, (length) => `${Math.min(Number(length), size)}`);
}

/** The filters see the whole file's head. If one of them has changed its length, as gzip does, no range applies. */
function announceRange({ request: { response }, output }: Exchange, size: number, part: Send.SendResult): void {
  const { headers, status } = response;
  if (status !== 200 || headers.get("Content-Length") !== `${size}` || output.suppressed?.has("accept-ranges")) return;
  const range = part.headers["Content-Range"];
  if (!range) return headers.set("Accept-Ranges", "bytes");
  response.status = 206;
  headers.set("Content-Range", range);
  headers.set("Content-Length", `${part.headers["Content-Length"]}`);
}

function open(exchange: Exchange, path: Bytes, range: Bytes | undefined, use: (result: Send.SendResult) => void): void {
  const send = createRequire(import.meta.url)("@fastify/send") as typeof Send;
  const question = { method: "GET", headers: { range } } as unknown as Readable;
  let isWanted = true;
  exchange.cancelWait = () => (isWanted = false);
  send(question, encodeURIComponent(resolve(decodeUtf8(path))), SEND_OPTIONS).then(
    (result) => {
      result.stream.on("error", () => {});
      if (!isWanted) return void result.stream.destroy();
      exchange.cancelWait = () => result.stream.destroy();
      exchange.guard(() => use(result));
    },
    (error: unknown) =>
      exchange.guard(() => {
        throw error;
      }),
  );
}

function stream(exchange: Exchange, result: Send.SendResult): void {
  exchange.cancelWait = relay(exchange, result.stream, {
    gathers: PIECE_SIZE,
    endsWithData: true,
    onError(error) {
      exchange.request.log(LogLevel.Crit, encodeUtf8(`reading a file failed: ${error.message}`));
      abort(exchange);
    },
  });
}
