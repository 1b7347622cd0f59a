// Finding a request's answer in its cache, or the right to fetch it.

import { LogLevel } from "../../../runtime/request/log.js";
import type { Exchange } from "../../core/exchange.js";
import type { Outcome } from "../../core/handler.js";
import { checkBody, closeEntry, DAMAGED, type Entry, openEntry, reportUnusable } from "./entry.js";
import type { Lookup } from "./lookup.js";
import { variantOf } from "./names.js";

/** How often a request that waits for a lock tries again. It is in real time, as the upstream is. */
const LOCK_POLL = 25;

/** What the proxy does next. */
export interface Sequel {
  send(entry: Entry): Outcome;
  /** The entry has expired. A subrequest is to take the lookup over, and fetch. */
  sendAndUpdate(entry: Entry): Outcome;
  fetch(): Outcome;
}

export class Search {
  private readonly exchange: Exchange;
  private waitingSince: number | undefined = undefined;

  constructor(
    private readonly lookup: Lookup,
    private readonly sequel: Sequel,
  ) {
    this.exchange = lookup.exchange;
  }

  start(): Outcome {
    const entry = this.open();
    return entry ? this.verify(entry) : this.withNothing();
  }

  /** The first answer with `Vary` lies under the key's own name, and tells the names of the others. */
  private open(): Entry | undefined {
    const { lookup } = this;
    const { request } = this.exchange;
    const { cache, key, mainName } = lookup;
    const first = openEntry(request, cache.pathOf(mainName), key);
    const variant = first?.head.variant && variantOf(mainName, first.head.headers.getAll("Vary"), request.headers);
    if (!first || !variant || variant === first.head.variant) {
      lookup.useName(mainName);
      return first;
    }
    cache.keys.noteFile(mainName, sizeOf(first));
    closeEntry(request, first);
    lookup.useName(variant);
    const second = openEntry(request, cache.pathOf(variant), key);
    return second?.head.variant === variant ? second : undefined;
  }

  /** A power cut can leave holes in a file of the right length. So a large one of an earlier server is read through once. */
  private verify(entry: Entry): Outcome {
    const { cache, name } = this.lookup;
    const { bodyChecksum } = entry.head;
    const verified = cache.keys.noteFile(name, sizeOf(entry));
    if (typeof entry.body === "string" || verified === bodyChecksum) return this.withEntry(entry);
    const follow = (isSound: boolean): Outcome => {
      if (isSound) {
        cache.keys.noteFile(name, sizeOf(entry), bodyChecksum);
        return this.withEntry(entry);
      }
      reportUnusable(this.exchange.request, entry.path, DAMAGED);
      cache.remove(entry.path);
      return this.withNothing();
    };
    return this.exchange.wait((resume) => checkBody(entry, (isSound) => resume(() => follow(isSound))));
  }

  private withEntry(entry: Entry): Outcome {
    const { lookup, sequel } = this;
    const { conf, now } = lookup;
    const { freshUntil, whileUpdating } = entry.head.validity;
    if (freshUntil >= now) {
      lookup.unlock();
      lookup.status = "HIT";
      return sequel.send(entry);
    }
    const error = this.storedError();
    if (error) return error;
    const isUpdater = lookup.lock(Infinity);
    const mayBeSent = lookup.allowsStale("updating") || freshUntil + whileUpdating >= now;
    lookup.expired = entry;
    if (mayBeSent && !isUpdater) {
      lookup.status = "UPDATING";
      return sequel.send(entry);
    }
    if (mayBeSent && conf.proxy_cache_background_update) {
      lookup.status = "STALE";
      return sequel.sendAndUpdate(entry);
    }
    lookup.status = "EXPIRED";
    return this.fetch();
  }

  private withNothing(): Outcome {
    const { lookup } = this;
    const { cache, conf, name } = lookup;
    const error = this.storedError();
    if (error) return error;
    const leastUses = conf.proxy_cache_min_uses;
    if (leastUses > 1 && cache.keys.countMiss(name) < leastUses) lookup.forgo();
    return lookup.isCacheable && conf.proxy_cache_lock && !lookup.isLocked ? this.tryLock() : this.fetch();
  }

  /** Whoever gets it looks again, since its last holder may have stored the answer. */
  private tryLock(): Outcome {
    return this.lookup.lock(this.lookup.conf.proxy_cache_lock_age) ? this.start() : this.waitForLock();
  }

  private waitForLock(): Outcome {
    const { exchange, lookup } = this;
    const now = exchange.worker.clock.monotonic();
    const patience = lookup.conf.proxy_cache_lock_timeout - (now - (this.waitingSince ??= now));
    if (patience <= 0) {
      exchange.request.log(LogLevel.Info, "cache lock timeout");
      lookup.forgo();
      return this.fetch();
    }
    return exchange.wait((resume) => {
      const timer = setTimeout(resume, Math.min(patience, LOCK_POLL), () => this.tryLock());
      return () => clearTimeout(timer);
    });
  }

  private fetch(): Outcome {
    const { lookup } = this;
    const limit = lookup.conf.proxy_cache_max_range_offset;
    const range = limit === undefined ? undefined : this.exchange.request.headers.get("Range");
    if (range !== undefined && startOf(range) >= limit!) lookup.forgo();
    return this.sequel.fetch();
  }

  private storedError(): number | undefined {
    const { lookup } = this;
    const status = lookup.cache.keys.errorAt(lookup.name, lookup.now);
    if (status === undefined) return undefined;
    lookup.unlock();
    lookup.status = "HIT";
    return status;
  }
}

const sizeOf = ({ bodyStart, head }: Entry): number => bodyStart + head.bodyLength;

/** Where a Range header's first range begins. One that is counted from the end lies past any limit. */
function startOf(range: string): number {
  const start = /^bytes= *(-|\d+)/i.exec(range)?.[1];
  return start === "-" ? Infinity : Number(start ?? 0);
}
