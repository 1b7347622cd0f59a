// Counts of what the threads hold at the moment. Beside each key's total is each thread's share of it, so that what a
// thread held when it died can be taken off.

import type { Bytes } from "../vm/index.js";
import { Entries, MISSING } from "./entries.js";
import { RECENCY } from "./layout.js";
import { SharedMemory } from "./memory.js";

const TOTAL = ":";
const sharePrefix = (threadId: number): Bytes => `${threadId}:`;

export class Tally {
  private readonly memory: SharedMemory;
  private readonly entries: Entries;
  private readonly ownShare: Bytes;

  constructor(zone: SharedArrayBuffer, threadId = process.getBuiltinModule("node:worker_threads").threadId) {
    this.memory = new SharedMemory(zone);
    this.entries = new Entries(this.memory);
    this.ownShare = sharePrefix(threadId);
  }

  /** Counts one more for the key, unless it has `most` already or the zone is full. */
  take(key: Bytes, most: number): "taken" | "at limit" | "no memory" {
    return this.locked(() => {
      if (this.countOf(this.entries.find(TOTAL + key)) >= most) return "at limit";
      // Unlocking undoes the first of these if the second fails.
      if (!this.addOne(TOTAL + key) || !this.addOne(this.ownShare + key)) return "no memory";
      this.memory.commit();
      return "taken";
    });
  }

  giveBack(key: Bytes): void {
    this.locked(() => this.subtract(key, 1));
  }

  /** Gives back all that the thread holds. Another thread may do this for one that has ended. */
  giveBackAll(): void {
    const { entries, ownShare } = this;
    this.locked(() => {
      const keys: Bytes[] = [];
      for (let at = entries.newerThan(RECENCY); at !== MISSING; at = entries.newerThan(at))
        keys.push(entries.keyOf(at));
      for (const key of keys) {
        const entry = entries.find(key);
        if (entry === MISSING) continue;
        if (key.startsWith(ownShare)) this.subtract(key.slice(ownShare.length), this.countOf(entry));
        else if (this.countOf(entry) === 0) entries.remove(entry);
      }
    });
  }

  private locked<Result>(operation: () => Result): Result {
    this.memory.lock();
    try {
      return operation();
    } finally {
      this.memory.unlock();
    }
  }

  private countOf(entry: number): number {
    return entry === MISSING ? 0 : (this.entries.valueOf(entry) as number);
  }

  private addOne(key: Bytes): boolean {
    const { entries } = this;
    const entry = entries.find(key);
    return entry === MISSING ? entries.insert(key, 1) !== MISSING : entries.overwrite(entry, this.countOf(entry) + 1);
  }

  /** Both counts change in one commit. A death after that leaves at most an entry of 0. */
  private subtract(key: Bytes, amount: number): void {
    const { entries } = this;
    const both = [entries.find(this.ownShare + key), entries.find(TOTAL + key)];
    for (const entry of both) entries.overwrite(entry, this.countOf(entry) - amount);
    this.memory.commit();
    for (const entry of both) if (this.countOf(entry) === 0) entries.remove(entry);
  }
}
