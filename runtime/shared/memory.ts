// The bottom layer of a shared dictionary: words in a SharedArrayBuffer, behind a lock, with an undo journal.
// A thread can be terminated between any two instructions; undoing its last change leaves the structures whole.

import { belongsTo, ownHolder } from "./holder.js";

/** The number of the thread that holds the lock, plus 1. */
const HOLDER = 0;
const WAITERS = 1;
const JOURNAL_END = 2;
/** Pairs of an address and its old value. No change between two commits writes half as many. */
const JOURNAL = 4;

/** The first word that is free for other use. */
export const MEMORY_HEADER_WORDS = JOURNAL + 2 * 254;

const SPINS = 200;
/** A wake-up is lost if the thread that should send or pass it on is terminated. */
const RECHECK_MILLISECONDS = 20;

/** Addresses count 32-bit words. */
export class SharedMemory {
  readonly words: Int32Array;
  readonly bytes: Buffer;
  private readonly doubles: Float64Array;

  constructor(
    buffer: SharedArrayBuffer,
    private readonly holderId: number = ownHolder(),
  ) {
    this.words = new Int32Array(buffer);
    this.doubles = new Float64Array(buffer);
    this.bytes = Buffer.from(buffer);
  }

  lock(): void {
    const { words } = this;
    const self = this.holderId + 1;
    for (let attempt = 0; ; attempt++) {
      const holder = Atomics.compareExchange(words, HOLDER, 0, self);
      if (holder === 0) return;
      // Nothing locks twice, so a stack overflow kept this thread from unlocking.
      if (holder === self) return this.undo();
      if (attempt < SPINS) continue;
      Atomics.add(words, WAITERS, 1);
      Atomics.wait(words, HOLDER, holder, RECHECK_MILLISECONDS);
      Atomics.sub(words, WAITERS, 1);
    }
  }

  /** Undoes whatever is not committed, and lets the next thread in. */
  unlock(): void {
    const { words } = this;
    this.undo();
    Atomics.store(words, HOLDER, 0);
    if (words[WAITERS] > 0) Atomics.notify(words, HOLDER, 1);
  }

  /** By this thread, or by a helper of it. */
  get isLocked(): boolean {
    const holder = Atomics.load(this.words, HOLDER);
    return holder !== 0 && belongsTo(holder - 1, this.holderId);
  }

  write(address: number, value: number): void {
    const { words } = this;
    const end = words[JOURNAL_END];
    this.note(end, address);
    words[JOURNAL_END] = end + 2;
    words[address] = value;
  }

  /** `address` is even. */
  readDouble(address: number): number {
    return this.doubles[address >> 1];
  }

  writeDouble(address: number, value: number): void {
    const { words } = this;
    if (Object.is(this.readDouble(address), value)) return;
    const end = words[JOURNAL_END];
    this.note(end, address);
    this.note(end + 2, address + 1);
    words[JOURNAL_END] = end + 4;
    this.fillDouble(address, value);
  }

  /** Without the journal. */
  fillDouble(address: number, value: number): void {
    this.doubles[address >> 1] = value;
  }

  /** Adds 1 to a double for good: no undo takes it back. */
  count(address: number): number {
    return ++this.doubles[address >> 1];
  }

  /** Declares the structures whole. Bytes are not journalled, so freeing must be committed before memory is reused. */
  commit(): void {
    this.words[JOURNAL_END] = 0;
  }

  private note(end: number, address: number): void {
    const { words } = this;
    words[JOURNAL + end] = address;
    words[JOURNAL + end + 1] = words[address];
  }

  private undo(): void {
    const { words } = this;
    for (let end = words[JOURNAL_END]; end > 0; words[JOURNAL_END] = end) {
      end -= 2;
      words[words[JOURNAL + end]] = words[JOURNAL + end + 1];
    }
  }
}
