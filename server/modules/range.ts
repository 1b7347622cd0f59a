import { parseHttpDate } from "../../runtime/codec/http-date.js";
import type { HeaderList } from "../../runtime/request/header-list.js";
import type { Request } from "../../runtime/request/request.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { optional } from "../config/setting.js";
import { integer } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import { Slot } from "../core/state.js";

/** The bytes from `start` up to, and without, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

export interface Offer {
  readonly size: number;
  /** A request for more ranges gets the whole body. */
  readonly maxParts: number;
  parts: readonly (Range | Bytes)[];
}

const offers = new Slot<Offer>();
let lastBoundary = 0;

/**
 * For a content handler that can send any part of its body. Once the head has gone, `parts` says what to send: ranges
 * of the body, and the text between them.
 */
export function offerRanges(exchange: Exchange, size: number, maxParts = Infinity): Readonly<Offer> {
  return offers.set(exchange, { size, maxParts, parts: [{ start: 0, end: size }] });
}

/** nginx's reading of a Range header's list: the whole body when ranges would save nothing, and none if it is wrong. */
function parseRanges(list: Bytes, size: number): Range[] | "whole" {
  const ranges: Range[] = [];
  for (const item of list.split(",")) {
    const [, first, last, suffix] = /^ *(?:(\d{1,18}) *- *(\d{0,18})|-(\d{1,18})) *$/.exec(item) ?? [];
    if (first === undefined && suffix === undefined) return [];
    const start = suffix === undefined ? Number(first) : Math.max(size - Number(suffix), 0);
    const end = last ? Math.min(Number(last) + 1, size) : size;
    if (start < end) ranges.push({ start, end });
    else if (start === 0) return "whole";
  }
  return ranges.reduce((sum, { start, end }) => sum + end - start, 0) > size ? "whole" : ranges;
}

function rangesAskedFor({ headers, response }: Request, size: number): Range[] | "whole" {
  const list = /^bytes=(.+)$/is.exec(headers.get("Range") ?? "")?.[1];
  const version = headers.get("If-Range");
  if (list === undefined || (version !== undefined && !isCurrent(version, response.headers))) return "whole";
  return parseRanges(list, size);
}

function isCurrent(version: Bytes, headers: HeaderList): boolean {
  if (version.endsWith('"')) return version === headers.getAll("ETag").at(-1);
  const modified = parseHttpDate(headers.get("Last-Modified") ?? "");
  return modified !== undefined && modified === parseHttpDate(version);
}

const contentRange = ({ start, end }: Range, size: number): Bytes => `bytes ${start}-${end - 1}/${size}`;

function multipart(ranges: readonly Range[], size: number, headers: HeaderList): (Range | Bytes)[] {
  const boundary = `${++lastBoundary}`.padStart(20, "0");
  const type = headers.get("Content-Type");
  const opening = `\r\n--${boundary}\r\n${type ? `Content-Type: ${type}\r\n` : ""}`;
  headers.set("Content-Type", `multipart/byteranges; boundary=${boundary}`);
  const parts = ranges.flatMap((range) => [`${opening}Content-Range: ${contentRange(range, size)}\r\n\r\n`, range]);
  return [...parts, `\r\n--${boundary}--\r\n`];
}

const lengthOf = (part: Range | Bytes): number => (typeof part === "string" ? part.length : part.end - part.start);

function selectRanges(exchange: Exchange, maxRanges = Infinity): number | undefined {
  const offer = offers.get(exchange);
  if (!offer) return undefined;
  offers.set(exchange, undefined);
  const { request, output } = exchange;
  const { response } = request;
  const { headers } = response;
  // An earlier filter that has changed the length, as gzip does, has made another body of it.
  if (response.status !== 200 || headers.get("Content-Length") !== `${offer.size}`) return undefined;
  if (maxRanges === 0 || output.suppressed?.has("accept-ranges")) return undefined;

  const ranges = rangesAskedFor(request, offer.size);
  if (ranges === "whole" || ranges.length > Math.min(offer.maxParts, maxRanges))
    return void headers.set("Accept-Ranges", "bytes");
  if (ranges.length === 0) {
    headers.set("Content-Range", `bytes */${offer.size}`);
    return 416;
  }
  if (ranges.length === 1) headers.set("Content-Range", contentRange(ranges[0], offer.size));
  offer.parts = ranges.length === 1 ? ranges : multipart(ranges, offer.size, headers);
  response.status = 206;
  headers.set("Content-Length", `${offer.parts.reduce((sum, part) => sum + lengthOf(part), 0)}`);
  return undefined;
}

export const range = defineModule({
  name: "Ranges",
  summary: "Sends the parts of a file that `Range` and `If-Range` ask for.",
  directives: { max_ranges: optional("A request for more ranges gets the whole body; 0 turns ranges off.", integer) },
  filters: { client: (conf) => (exchange) => selectRanges(exchange, conf.max_ranges) },
});
