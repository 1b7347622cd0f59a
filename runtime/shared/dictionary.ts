import type { Bytes, Results } from "../vm/index.js";
import { type End, Entries, MISSING, type Scalar } from "./entries.js";
import { CAPACITY, FREE_PAGE_COUNT, PAGE_BYTES, RECENCY } from "./layout.js";
import { SharedMemory } from "./memory.js";

export interface StoreMode {
  readonly onlyIf?: "absent" | "present";
  /** Whether live entries may go to make room. */
  readonly evicts: boolean;
}

/** A key's new value, and how long it is to live. */
export interface Update {
  readonly value: Scalar;
  readonly ttl: number;
}

/** After this many evictions a value is taken not to fit. */
const MAX_EVICTIONS = 30;

const STORED = [true, undefined, false];
const NOT_FOUND = [undefined, "not found"];
const NOT_A_LIST = [undefined, "value not a list"];

/** The operations of `ngx.shared.DICT`, each atomic, with the results that Lua gets. Times are in milliseconds. */
export class Dictionary {
  private readonly memory: SharedMemory;
  private readonly entries: Entries;
  private now = 0;
  private evicted = false;

  constructor(
    zone: SharedArrayBuffer,
    private readonly time: { readonly now: number },
  ) {
    this.memory = new SharedMemory(zone);
    this.entries = new Entries(this.memory);
  }

  get capacity(): number {
    return this.memory.readDouble(CAPACITY);
  }

  freeSpace(): number {
    return this.atomically(() => this.memory.words[FREE_PAGE_COUNT] * PAGE_BYTES);
  }

  get(key: Bytes, evenIfStale: boolean): Results {
    const { entries } = this;
    return this.atomically(() => {
      if (!evenIfStale) this.dropSomeExpired();
      const entry = this.use(key);
      if (entry === MISSING || !(evenIfStale || this.isLive(entry))) return undefined;
      if (entries.isList(entry)) return [undefined, "value is a list"];
      const value = entries.valueOf(entry);
      const flags = entries.flagsOf(entry) || undefined;
      return evenIfStale ? [value, flags, !this.isLive(entry)] : flags === undefined ? value : [value, flags];
    });
  }

  /** No value deletes the key. */
  store(key: Bytes, value: Scalar | undefined, ttl: number, flags: number, { onlyIf, evicts }: StoreMode): Results {
    if (value === undefined && onlyIf !== undefined) return [false, "attempt to add or replace nil values", false];
    return this.atomically(() => {
      this.dropSomeExpired();
      const entry = this.use(key);
      if (onlyIf === "absent" && this.isLive(entry)) return [false, "exists", false];
      if (onlyIf === "present" && !this.isLive(entry)) return [false, "not found", false];
      if (value === undefined) {
        if (entry !== MISSING) this.entries.remove(entry);
        return STORED;
      }
      if (!this.put(entry, key, value, ttl, flags, evicts ? MAX_EVICTIONS : 0))
        return [false, "no memory", this.evicted];
      return this.evicted ? [true, undefined, true] : STORED;
    });
  }

  increment(key: Bytes, step: number, initial: number | undefined, initialTtl: number): Results {
    const { entries } = this;
    return this.atomically(() => {
      this.dropSomeExpired();
      const entry = this.use(key);
      if (this.isLive(entry)) {
        const value = entries.isList(entry) ? undefined : entries.valueOf(entry);
        if (typeof value !== "number") return [undefined, "not a number"];
        entries.overwrite(entry, value + step);
        return initial === undefined ? value + step : [value + step, undefined, false];
      }
      if (initial === undefined) return NOT_FOUND;
      const stored = this.put(entry, key, initial + step, initialTtl, 0, MAX_EVICTIONS);
      return stored ? [initial + step, undefined, this.evicted] : [undefined, "no memory"];
    });
  }

  /**
   * For the server's modules: reads a key and replaces its value, with no other thread in between. `change` runs under
   * the lock, so it must not use the zone; it gives nothing to leave the key as it is. As in nginx's modules, only the
   * least recently used entry goes to make room. False if that is not enough.
   */
  update(key: Bytes, change: (value: Scalar | undefined, now: number) => Update | undefined): boolean {
    const { entries } = this;
    return this.atomically(() => {
      this.dropSomeExpired();
      const entry = this.use(key);
      const hasValue = this.isLive(entry) && !entries.isList(entry);
      const update = change(hasValue ? entries.valueOf(entry) : undefined, this.now);
      return update === undefined || this.put(entry, key, update.value, update.ttl, 0, 1);
    });
  }

  /** In seconds. Like `expire`, it sees an expired entry that is still there, and does not count as a use. */
  ttl(key: Bytes): Results {
    return this.atomically(() => {
      const entry = this.entries.find(key);
      if (entry === MISSING) return NOT_FOUND;
      const expiry = this.entries.expiryOf(entry);
      return expiry === 0 ? 0 : (expiry - this.now) / 1000;
    });
  }

  expire(key: Bytes, ttl: number): Results {
    return this.atomically(() => {
      const entry = this.entries.find(key);
      if (entry === MISSING) return NOT_FOUND;
      this.setTtl(entry, ttl);
      return true;
    });
  }

  /** A push never evicts. */
  push(key: Bytes, end: End, value: Bytes | number): Results {
    const { entries } = this;
    return this.atomically(() => {
      this.dropSomeExpired();
      let list = this.use(key);
      if (!this.isLive(list)) {
        if (list !== MISSING) entries.remove(list);
        list = entries.insert(key, undefined);
        if (list === MISSING) return [false, "no memory"];
      } else if (!entries.isList(list)) return NOT_A_LIST;
      if (entries.addItem(list, end, value)) return entries.lengthOf(list);
      if (entries.lengthOf(list) === 0) entries.remove(list);
      return [undefined, "no memory"];
    });
  }

  pop(key: Bytes, end: End): Results {
    const { entries } = this;
    return this.withList(key, undefined, (list) => {
      const value = entries.takeItem(list, end);
      if (entries.lengthOf(list) === 0) entries.remove(list);
      return value;
    });
  }

  listLength(key: Bytes): Results {
    return this.withList(key, 0, (list) => this.entries.lengthOf(list));
  }

  /** Marks every entry as expired; their memory is reclaimed bit by bit. */
  flushAll(): void {
    this.atomically(() => {
      this.visitOldestFirst((entry) => {
        this.entries.setExpiry(entry, 1);
        this.memory.commit();
        return true;
      });
      this.evict();
    });
  }

  /** A `max` of 0 is no limit. */
  flushExpired(max: number): number {
    return this.atomically(() => {
      let count = 0;
      this.visitOldestFirst((entry) => {
        if (!this.isDue(entry)) return true;
        this.entries.remove(entry);
        return ++count !== max;
      });
      return count;
    });
  }

  /** The least recently used first. A `max` of 0 is no limit. */
  keys(max: number): Bytes[] {
    return this.atomically(() => {
      const keys: Bytes[] = [];
      this.visitOldestFirst((entry) => this.isDue(entry) || keys.push(this.entries.keyOf(entry)) !== max);
      return keys;
    });
  }

  private atomically<T>(operation: () => T): T {
    const { memory } = this;
    this.now = this.time.now;
    this.evicted = false;
    memory.lock();
    try {
      const result = operation();
      memory.commit();
      return result;
    } finally {
      memory.unlock();
    }
  }

  private withList(key: Bytes, ifMissing: Results, operation: (list: number) => Results): Results {
    return this.atomically(() => {
      this.dropSomeExpired();
      const list = this.use(key);
      if (!this.isLive(list)) return ifMissing;
      return this.entries.isList(list) ? operation(list) : NOT_A_LIST;
    });
  }

  private use(key: Bytes): number {
    const entry = this.entries.find(key);
    if (this.isLive(entry)) this.entries.markUsed(entry);
    return entry;
  }

  private isLive(entry: number): boolean {
    return entry !== MISSING && !this.isDue(entry);
  }

  private isDue(entry: number): boolean {
    const expiry = this.entries.expiryOf(entry);
    return expiry !== 0 && expiry <= this.now;
  }

  private setTtl(entry: number, ttl: number): void {
    this.entries.setExpiry(entry, ttl >= 1 ? this.now + Math.trunc(ttl) : 0);
  }

  /** Stores the value in place of `old`, which may be MISSING, and is gone even if there is no room. */
  private put(old: number, key: Bytes, value: Scalar, ttl: number, flags: number, maxEvictions: number): boolean {
    const { entries } = this;
    let entry = old;
    if (old === MISSING || !entries.overwrite(old, value)) {
      if (old !== MISSING) entries.remove(old);
      for (let evictions = 0; (entry = entries.insert(key, value)) === MISSING; evictions++) {
        if (evictions === maxEvictions || !this.evict()) return false;
      }
    }
    entries.markUsed(entry);
    this.setTtl(entry, ttl);
    if (flags !== entries.flagsOf(entry)) entries.setFlags(entry, flags);
    return true;
  }

  /** Removes the least recently used entry, if there is one. */
  private evict(): boolean {
    const oldest = this.entries.newerThan(RECENCY);
    if (oldest === MISSING) return false;
    this.entries.remove(oldest);
    this.dropSomeExpired();
    return (this.evicted = true);
  }

  /** Most operations clear away up to two of the least recently used entries, if those have expired. */
  private dropSomeExpired(): void {
    for (let count = 0; count < 2; count++) {
      const oldest = this.entries.newerThan(RECENCY);
      if (oldest === MISSING || !this.isDue(oldest)) return;
      this.entries.remove(oldest);
    }
  }

  /** `visit` may remove its entry, and says whether to go on. */
  private visitOldestFirst(visit: (entry: number) => boolean): void {
    for (let entry = this.entries.newerThan(RECENCY); entry !== MISSING;) {
      const newer = this.entries.newerThan(entry);
      if (!visit(entry)) return;
      entry = newer;
    }
  }
}
