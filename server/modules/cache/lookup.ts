import { formatHttpDate, parseHttpDate } from "../../../runtime/codec/http-date.js";
import type { HeaderList } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Resource } from "../../../runtime/request/request.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Template } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import { Slot } from "../../core/state.js";
import { expand, isTrue } from "../../core/variables.js";
import { type Cache, cachesOf } from "./cache.js";
import type { CacheConf } from "./directives.js";
import { type Entry, renewEntry } from "./entry.js";
import type { StoredHead } from "./format.js";
import { type Freshness, freshnessOf, heeded, validByStatus } from "./freshness.js";
import { nameOf, variantOf } from "./names.js";
import type { Recorder } from "./pending-file.js";
import { EntryWriter } from "./writer.js";

export type CacheStatus = "MISS" | "BYPASS" | "EXPIRED" | "STALE" | "UPDATING" | "REVALIDATED" | "HIT";

/** That of a request's latest `proxy_pass`. */
export const lookups = new Slot<Lookup | undefined>();

const anyIsTrue = (exchange: Exchange, values: readonly Template[]): boolean =>
  values.some((value) => isTrue(expand(exchange, value)));

/** The cache that the request is to use, if any. One that does not exist is logged, and gives a status. */
export function cacheFor(exchange: Exchange, conf: CacheConf): Cache | number | undefined {
  const { method } = exchange.request;
  const isCached = method === "GET" || method === "HEAD" || conf.proxy_cache_methods.some((other) => other === method);
  const zone = isCached && conf.proxy_cache !== undefined ? expand(exchange, conf.proxy_cache) : "";
  if (zone === "" || zone === "off") return undefined;
  const cache = cachesOf(exchange.worker).get(zone);
  if (!cache) exchange.request.log(LogLevel.Error, `cache "${zone}" not found`);
  return cache ?? 500;
}

/** One request's dealings with a cache: what it has found there, and what it makes of the upstream's answer. */
export class Lookup implements Resource {
  status: CacheStatus;
  /** Nothing so far speaks against storing the answer. */
  isCacheable = true;
  /** The key's own name, and the one that the request uses, which may be a variant's. */
  readonly mainName: Bytes;
  name: Bytes;
  expired: Entry | undefined = undefined;
  private freshness: Freshness | undefined = undefined;
  private releaseLock: Cancel | undefined = undefined;

  constructor(
    readonly exchange: Exchange,
    readonly conf: CacheConf,
    readonly cache: Cache,
    readonly key: Bytes,
  ) {
    this.name = this.mainName = nameOf(key);
    this.status = anyIsTrue(exchange, conf.proxy_cache_bypass) ? "BYPASS" : "MISS";
    lookups.set(exchange, this);
  }

  /** In whole seconds, as nginx counts. */
  get now(): number {
    return Math.floor(this.exchange.worker.clock.now() / 1000);
  }

  get isLocked(): boolean {
    return this.releaseLock !== undefined;
  }

  /** The conditions under which the upstream may answer 304. */
  get lastModified(): Bytes | undefined {
    const time = parseHttpDate(this.validators?.get("Last-Modified") ?? "");
    return time === undefined ? undefined : formatHttpDate(time);
  }

  get etag(): Bytes | undefined {
    return this.validators?.get("ETag");
  }

  private get validators(): HeaderList | undefined {
    const head = this.status === "EXPIRED" && this.conf.proxy_cache_revalidate ? this.expired?.head : undefined;
    return head?.status === 200 || head?.status === 206 ? head.headers : undefined;
  }

  /** A lock is for one name. */
  useName(name: Bytes): void {
    if (name !== this.name) this.unlock();
    this.name = name;
  }

  /** Makes this the request that fetches the answer, unless another has been so for less than `age`. */
  lock(age: number): boolean {
    this.releaseLock ??= this.cache.lock(this.name, age);
    if (this.isLocked) this.exchange.request.hold(this);
    return this.isLocked;
  }

  unlock(): void {
    this.releaseLock?.();
    this.releaseLock = undefined;
  }

  /** The answer is not to be stored. */
  forgo(): void {
    this.isCacheable = false;
    this.unlock();
  }

  release(): void {
    this.unlock();
  }

  /** Gives the expired entry and the lock to the subrequest that is to update it. */
  handOver(child: Exchange): Lookup {
    const lookup = new Lookup(child, this.conf, this.cache, this.key);
    Object.assign(lookup, { status: "EXPIRED", name: this.name, expired: this.expired, releaseLock: this.releaseLock });
    this.releaseLock = undefined;
    child.request.hold(lookup);
    return lookup;
  }

  allowsStale(condition: string): boolean {
    const conditions = this.conf.proxy_cache_use_stale;
    return conditions.includes(condition) && !conditions.includes("off");
  }

  /** The expired entry, if it will do now that the upstream has failed in that way or answered with that `http_` status. */
  staleFor(condition: string): Entry | undefined {
    const { expired } = this;
    if (!expired) return undefined;
    const { freshUntil, ifError } = expired.head.validity;
    const allowsItself = !condition.startsWith("http_") && freshUntil + ifError >= this.now;
    if (!allowsItself && !this.allowsStale(condition)) return undefined;
    this.status = "STALE";
    return expired;
  }

  /** Takes a 304. If that speaks of the expired entry, this makes it fresh again and gives it. */
  revalidate(headers: HeaderList): Entry | undefined {
    const { conf, expired, now } = this;
    if (!expired || !conf.proxy_cache_revalidate || !this.isCacheable) return undefined;
    const said = freshnessOf(conf, headers, now);
    const freshness = said.freshUntil === undefined ? freshnessOf(conf, expired.head.headers, now) : said;
    const freshUntil = freshness.freshUntil ?? validByStatus(conf, expired.head.status, now);
    if (freshUntil !== undefined) renewEntry(this.exchange.request, expired, { ...freshness, freshUntil });
    this.status = "REVALIDATED";
    return expired;
  }

  /** Takes the headers of an answer that is not passed over. */
  weigh(headers: HeaderList): void {
    this.freshness = freshnessOf(this.conf, headers, this.now);
    this.isCacheable &&= this.freshness.isStorable;
  }

  /** Remembers a status that has no answer of its own: a failure, or one that `error_page` takes. */
  noteError(status: number): void {
    const until = this.freshUntil(status);
    if (until !== undefined) this.cache.keys.noteError(this.name, status, until);
  }

  /** What takes the body of an answer that is to be stored. It is asked after the header filters, which may forbid that. */
  record({ status, reason, headers }: Pick<StoredHead, "status" | "reason" | "headers">): Recorder | undefined {
    const { exchange, conf, key, mainName } = this;
    const freshUntil = this.freshUntil(status);
    if (freshUntil === undefined || anyIsTrue(exchange, conf.proxy_no_cache)) return undefined;
    const vary = heeded(conf, headers, "Vary");
    const variant = vary.length > 0 ? variantOf(mainName, vary, exchange.request.headers) : undefined;
    // An answer that no longer varies in the same way replaces the first one.
    const name = variant === this.name ? variant : mainName;
    const validity = { ...this.freshness!, freshUntil };
    const head = { key, variant, validity, status, reason, headers, bodyLength: 0, bodyChecksum: 0 };
    return new EntryWriter(exchange.request, this.cache, name, head, () => this.unlock());
  }

  private freshUntil(status: number): number | undefined {
    if (!this.isCacheable) return undefined;
    return this.freshness?.freshUntil ?? validByStatus(this.conf, status, this.now);
  }
}
