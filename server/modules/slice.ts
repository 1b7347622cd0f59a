// A large answer, fetched as a row of ranges of one size, so that each can be cached by itself.

import type { HeaderList } from "../../runtime/request/header-list.js";
import { LogLevel } from "../../runtime/request/log.js";
import { NGX_ERROR } from "../../runtime/request/verdict.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { scalar } from "../config/setting.js";
import { size as sizeValue } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { BodyFilter } from "../core/filter.js";
import { includeSubrequest } from "../core/inclusion.js";
import { defineModule } from "../core/module.js";
import { Postponer } from "../core/postponer.js";
import { Slot } from "../core/state.js";
import { makeClone } from "../core/subrequests.js";
import { offerRanges, type Range } from "./range.js";

/** What the main request shares with the subrequests that fetch the later slices. */
interface Slicing {
  readonly size: number;
  /** Where the slice that is being fetched begins. */
  start: number;
  /** That slice's head has passed its checks. */
  isAccepted: boolean;
  etag?: Bytes;
  /** Once the main head has gone, its only part is what the client gets of the whole. */
  offer?: ReturnType<typeof offerRanges>;
}

const slicings = new Slot<Slicing>({ endsAtRedirect: true });

const wantedOf = ({ offer }: Slicing): Range => offer!.parts[0] as Range;

/** Passes on only what the client wants of one slice. */
class Trimmer extends BodyFilter {
  private position: number;

  constructor(private readonly slicing: Slicing) {
    super();
    this.position = slicing.start;
  }

  override write(chunk: Bytes): boolean {
    return this.next.write(this.trim(chunk));
  }

  override end(last: Bytes): boolean {
    return this.next.end(this.trim(last));
  }

  private trim(chunk: Bytes): Bytes {
    const { start, end } = wantedOf(this.slicing);
    const at = this.position;
    this.position += chunk.length;
    return chunk.slice(Math.max(start - at, 0), Math.max(end - at, 0));
  }
}

/** When the first slice has passed, fetches the others one by one. */
class Fetcher extends Postponer {
  constructor(
    private readonly exchange: Exchange,
    private readonly slicing: Slicing,
  ) {
    super();
  }

  override end(last: Bytes): boolean {
    return this.write(last) && this.fetchNext() && super.end("");
  }

  private fetchNext(): boolean {
    const { exchange, slicing } = this;
    const { size, start, isAccepted } = slicing;
    if (!isAccepted) {
      exchange.request.log(LogLevel.Error, "missing slice response");
      return false;
    }
    const wanted = wantedOf(slicing);
    slicing.start = Math.max(start + size, wanted.start - (wanted.start % size));
    if (slicing.start >= wanted.end) return true;
    slicing.isAccepted = false;
    const beforeNext = () => this.fetchNext() || this.breakOff();
    const child = includeSubrequest(exchange, exchange.request.uri, exchange.request.args, { beforeNext });
    if (!child) return false;
    makeClone(child, exchange);
    slicings.set(child, slicing);
    return true;
  }
}

/** The length of the whole, or what is wrong with the slice's head. */
function checkHead(status: number, headers: HeaderList, slicing: Slicing): number | Bytes {
  if (status !== 206) return `unexpected status code ${status} in slice response`;
  if (slicing.etag !== undefined && headers.get("ETag") !== slicing.etag) return "etag mismatch in slice response";
  const match = /^bytes +(\d{1,15}) *- *(\d{1,15}) *\/ *(\d{1,15}|\*) *$/.exec(headers.get("Content-Range") ?? "");
  if (!match) return "invalid range in slice response";
  if (match[3] === "*") return "no complete length in slice response";
  const [start, last, length] = match.slice(1).map(Number);
  const fits = start === slicing.start && last + 1 === Math.min(start + slicing.size, length);
  return fits && length === (slicing.offer?.size ?? length)
    ? length
    : `unexpected range in slice response: ${start}-${last + 1}`;
}

function acceptSlice(exchange: Exchange): Trimmer | number | undefined {
  const { request, output, kind } = exchange;
  const { response } = request;
  const { headers } = response;
  const slicing = slicings.get(exchange);
  if (!slicing || (kind === "main" && response.status !== 206)) return undefined;
  const length = checkHead(response.status, headers, slicing);
  if (typeof length === "string") {
    request.log(LogLevel.Error, length);
    return NGX_ERROR;
  }
  slicing.isAccepted = true;
  slicing.etag = headers.get("ETag");
  if (kind === "main") {
    response.status = 200;
    response.reason = undefined;
    headers.set("Content-Length", `${length}`);
    for (const name of ["Content-Range", "Accept-Ranges"]) headers.delete(name);
    slicing.offer = offerRanges(exchange, length, 1);
    output.postponer = new Fetcher(exchange, slicing);
  }
  return new Trimmer(slicing);
}

function sliceRange(exchange: Exchange, size: number): Bytes | undefined {
  const { headers, response } = exchange.request;
  let slicing = slicings.get(exchange);
  if (!slicing) {
    if (size === 0 || exchange.kind !== "main" || response.status !== 0) return undefined;
    const asked = headers.has("If-Range")
      ? undefined
      : /^bytes= *(\d{1,15})(?!\d)[^,]*$/i.exec(headers.get("Range") ?? "");
    const first = Number(asked?.[1] ?? 0);
    slicing = slicings.set<Slicing>(exchange, { size, start: first - (first % size), isAccepted: false });
  }
  return `bytes=${slicing.start}-${slicing.start + slicing.size - 1}`;
}

export const slice = defineModule({
  name: "Slices",
  summary: "Fetches a large answer as a row of ranges, each of which can be cached by itself.",
  directives: { slice: scalar("The size of a range; 0 for none.", sizeValue, 0) },
  variables: {
    slice_range: {
      summary: "The present range, for `proxy_set_header Range` and `proxy_cache_key`.",
      volatile: true,
      get: (exchange, conf) => sliceRange(exchange, conf.slice),
    },
  },
  filters: { response: (conf) => (conf.slice > 0 ? acceptSlice : undefined) },
});
