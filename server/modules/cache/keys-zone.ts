// What all workers know of a cache beside its files. The files are the truth: losing a record here loses no answer.

import type { Clock } from "../../../runtime/scheduler/clock.js";
import { Entries, MISSING } from "../../../runtime/shared/entries.js";
import { RECENCY } from "../../../runtime/shared/layout.js";
import { SharedMemory } from "../../../runtime/shared/memory.js";
import type { Bytes } from "../../../runtime/vm/index.js";

// Each record is a number and flags, and has the time of its last use in place of an expiry.
//
//   Key           Number                   Flags
//   a file's name its size, or 0 for none  its body's checksum once that is verified; with no file, the key's uses
//   L and a name  when its lock was taken  the holder's token
//   E and a name  until when it fails      the status
//   TOTAL         the size of all files    1 once the loader has seen them all
const TOTAL = "total";
const NAME_LENGTH = 32;

const BLOCK_SIZE = 4096;

/** A lock that its holder has not renewed for this long is void, as when its worker was killed. */
export const LOCK_LEASE = 2000;

export class KeysZone {
  private readonly memory: SharedMemory;
  private readonly entries: Entries;
  /** The files whose records have been dropped. They are removed once the zone is unlocked. */
  private dropped: Bytes[] = [];

  constructor(
    zone: SharedArrayBuffer,
    private readonly clock: Clock,
    private readonly removeFile: (name: Bytes) => void,
  ) {
    this.memory = new SharedMemory(zone);
    this.entries = new Entries(this.memory);
  }

  get isLoaded(): boolean {
    return this.update(() => this.entries.flagsOf(this.use(TOTAL)) === 1);
  }

  markLoaded(): void {
    this.update(() => this.entries.setFlags(this.use(TOTAL), 1));
  }

  /** For the loader, which must not disturb a record that requests have made meanwhile. */
  adoptFile(name: Bytes, size: number): void {
    this.update(() => this.entries.find(name) === MISSING && this.resize(this.use(name), size));
  }

  /** Counts a use of a file. With a checksum, its body is known to be sound. Gives the checksum that is known so. */
  noteFile(name: Bytes, size: number, verified?: number): number {
    return this.update(() => {
      const record = this.use(name);
      this.resize(record, size);
      if (verified !== undefined) this.entries.setFlags(record, verified);
      return this.entries.flagsOf(record) >>> 0;
    });
  }

  /** Counts a use of a key that has no file, and gives their number. Once it has had a file, that is always enough. */
  countMiss(name: Bytes): number {
    return this.update(() => {
      const record = this.use(name);
      if (this.numberOf(record) > 0) return Infinity;
      const uses = this.entries.flagsOf(record) + 1;
      this.entries.setFlags(record, uses);
      return uses;
    });
  }

  /** `until` is in seconds since 1970. */
  noteError(name: Bytes, status: number, until: number): void {
    this.update(() => this.write(this.use(`E${name}`), until, status));
  }

  /** The status with which the key fails at that second, if it does. */
  errorAt(name: Bytes, second: number): number | undefined {
    return this.update(() => {
      const record = this.entries.find(`E${name}`);
      if (record === MISSING || this.numberOf(record) < second) return undefined;
      return this.entries.flagsOf(this.use(`E${name}`));
    });
  }

  /** Takes the lock, unless another has held it for less than `age`. */
  lock(name: Bytes, token: number, age: number): boolean {
    const { entries } = this;
    return this.update(() => {
      const now = this.clock.now();
      const record = entries.find(`L${name}`);
      const isHeld = record !== MISSING && now - entries.expiryOf(record) < LOCK_LEASE;
      if (isHeld && now - this.numberOf(record) < age) return false;
      this.write(this.use(`L${name}`), now, token);
      return true;
    });
  }

  renewLock(name: Bytes, token: number): void {
    this.update(() => this.lockOf(name, token) !== MISSING && this.use(`L${name}`));
  }

  unlock(name: Bytes, token: number): void {
    this.update(() => {
      const record = this.lockOf(name, token);
      if (record !== MISSING) this.entries.remove(record);
    });
  }

  /** Drops the least recently used record, if it was last used before then, or if the files take more than `room`. */
  evict(usedBefore: number, room: number): boolean {
    return this.update(() => {
      const total = this.numberOf(this.use(TOTAL));
      const oldest = this.oldest();
      if (oldest === MISSING || (total <= room && this.entries.expiryOf(oldest) >= usedBefore)) return false;
      this.drop(oldest);
      return true;
    });
  }

  private update<Result>(step: () => Result): Result {
    this.memory.lock();
    try {
      // It comes first, and is never dropped, so nothing that follows has to make room for it.
      if (this.entries.newerThan(RECENCY) === MISSING) this.use(TOTAL);
      const result = step();
      this.memory.commit();
      return result;
    } finally {
      this.memory.unlock();
      while (this.dropped.length > 0) this.removeFile(this.dropped.pop()!);
    }
  }

  /** Finds or makes a record, and marks it as used. In a full zone, the least recently used ones make room. */
  private use(key: Bytes): number {
    const { entries } = this;
    let record = entries.find(key);
    while (record === MISSING) {
      record = entries.insert(key, 0);
      if (record === MISSING) this.drop(this.oldest());
      else entries.setFlags(record, 0);
    }
    entries.markUsed(record);
    entries.setExpiry(record, this.clock.now());
    return record;
  }

  private oldest(): number {
    const { entries } = this;
    const oldest = entries.newerThan(RECENCY);
    return oldest === entries.find(TOTAL) ? entries.newerThan(oldest) : oldest;
  }

  private drop(record: number): void {
    const key = this.entries.keyOf(record);
    if (key.length === NAME_LENGTH) {
      this.resize(record, 0);
      this.dropped.push(key);
    }
    this.entries.remove(record);
  }

  /** A file counts with the blocks that it takes. */
  private resize(record: number, size: number): void {
    const taken = Math.ceil(size / BLOCK_SIZE) * BLOCK_SIZE;
    const growth = taken - this.numberOf(record);
    if (growth === 0) return;
    const total = this.entries.find(TOTAL);
    this.entries.overwrite(total, this.numberOf(total) + growth);
    this.write(record, taken, 0);
  }

  private lockOf(name: Bytes, token: number): number {
    const record = this.entries.find(`L${name}`);
    return record !== MISSING && this.entries.flagsOf(record) === token ? record : MISSING;
  }

  private numberOf(record: number): number {
    return this.entries.valueOf(record) as number;
  }

  private write(record: number, number: number, flags: number): void {
    this.entries.overwrite(record, number);
    this.entries.setFlags(record, flags);
  }
}
