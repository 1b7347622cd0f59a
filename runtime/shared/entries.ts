import type { Bytes } from "../vm/index.js";
import { allocationSize, Allocator, NO_MEMORY } from "./allocator.js";
import { Key, wordsFor } from "./key.js";
import { BUCKETS, CAPACITY, HASH_SEED, layoutOf, RECENCY, TEXT_COUNT } from "./layout.js";
import type { SharedMemory } from "./memory.js";
import { linkAfter, makeEmpty, NEXT, PREVIOUS, unlink } from "./ring.js";
import { TextCache } from "./text-cache.js";

export type Scalar = Bytes | number | boolean;

/** The address of no entry. */
export const MISSING = NO_MEMORY;

/** A list's end: its items are a ring, so one link of the ring's head leads to each. */
export type End = typeof NEXT | typeof PREVIOUS;

// Entries and list items both begin with their links and a value.
const TYPE = 2;
/** A string's bytes, or a list's items. */
const LENGTH = 3;
/** A number or a boolean as a double, the stamp of an entry's string, or the head of a list's items. */
const CONTENT = 4;
const ITEM_TEXT = CONTENT;
// Only entries have these. A string follows the key, from the next whole word on.
const EXPIRES = 6;
const FLAGS = 8;
const HASH = 9;
const NEXT_IN_BUCKET = 10;
const KEY_LENGTH = 11;
const KEY = 12;

enum Type {
  String,
  Number,
  Boolean,
  List,
}

/** The headers that nginx allocates with each entry and item. Ours are smaller, and are charged the same. */
const ENTRY_BYTES = 68;
const LIST_BYTES = 16;
const ITEM_BYTES = 21;

/** Up to this length, a loop copies faster than a call into Node. */
const SHORT_TEXT = 24;

/** In a longer zone, a write goes through a view, so that Node sees only small offsets. */
const LARGEST_DIRECT_WRITE = 2 ** 31 - 1;

const sizeOf = (value: Scalar): number =>
  typeof value === "string" ? value.length : typeof value === "number" ? 8 : 1;

const textOffsetOf = (entry: number, keyLength: number): number => 4 * (entry + KEY + wordsFor(keyLength));

/** A hash table of entries in the order of their use. The caller holds the lock; an entry is its address. */
export class Entries {
  private readonly words: Int32Array;
  private readonly allocator: Allocator;
  private readonly bucketMask: number;
  private readonly key: Key;
  private readonly texts = new TextCache();

  constructor(private readonly memory: SharedMemory) {
    const layout = layoutOf(memory.readDouble(CAPACITY));
    this.words = memory.words;
    this.allocator = new Allocator(memory, layout);
    this.bucketMask = layout.bucketCount - 1;
    this.key = new Key(memory.words[HASH_SEED]);
  }

  find(name: Bytes): number {
    const { words, key } = this;
    key.load(name);
    let entry = words[BUCKETS + (key.hash & this.bucketMask)];
    while (entry !== MISSING && !this.hasKey(entry, key)) entry = words[entry + NEXT_IN_BUCKET];
    return entry;
  }

  /** The entry used next after this one; from RECENCY, the least recently used. MISSING at the end. */
  newerThan(entry: number): number {
    const newer = this.words[entry + PREVIOUS];
    return newer === RECENCY ? MISSING : newer;
  }

  markUsed(entry: number): void {
    if (this.words[RECENCY + NEXT] === entry) return;
    unlink(this.memory, entry);
    linkAfter(this.memory, RECENCY, entry);
  }

  /**
   * Adds a key that is not there, with no expiry and no flags; without a value, as an empty list. MISSING if there is no
   * room. Undoing frees the entry, so its own words need no journal, but for the first, which linked it while it was free.
   */
  insert(name: Bytes, value: Scalar | undefined): number {
    const { memory, words, key } = this;
    key.load(name);
    const entry = this.allocator.allocate(
      ENTRY_BYTES + key.length + (value === undefined ? LIST_BYTES : sizeOf(value)),
    );
    if (entry === NO_MEMORY) return MISSING;
    const bucket = BUCKETS + (key.hash & this.bucketMask);
    linkAfter(memory, RECENCY, entry);
    words[entry + HASH] = key.hash;
    words[entry + NEXT_IN_BUCKET] = words[bucket];
    words[entry + KEY_LENGTH] = key.length;
    words[entry + FLAGS] = 0;
    memory.fillDouble(entry + EXPIRES, 0);
    key.copyTo(words, entry + KEY);
    memory.write(bucket, entry);
    if (typeof value === "string") this.stamp(entry, value);
    if (value !== undefined) this.fillValue(entry, value, textOffsetOf(entry, key.length));
    else {
      words[entry + TYPE] = Type.List;
      words[entry + LENGTH] = 0;
      makeEmpty(memory, entry + CONTENT);
    }
    return entry;
  }

  /** Replaces a value by one of the same type and allocation; false for any other change. Set the expiry after a string. */
  overwrite(entry: number, value: Scalar): boolean {
    if (typeof value === "string") return this.overwriteText(entry, value);
    if (this.words[entry + TYPE] !== (typeof value === "number" ? Type.Number : Type.Boolean)) return false;
    this.memory.writeDouble(entry + CONTENT, Number(value));
    return true;
  }

  /** Commits. */
  remove(entry: number): void {
    const { memory, words } = this;
    if (this.isList(entry)) {
      // A long list goes item by item, and nobody must see the remainder if this thread dies on the way.
      this.setExpiry(entry, 1);
      while (this.lengthOf(entry) > 0) {
        this.dropItem(entry, NEXT);
        memory.commit();
      }
    }
    let link = BUCKETS + (words[entry + HASH] & this.bucketMask);
    while (words[link] !== entry) link = words[link] + NEXT_IN_BUCKET;
    memory.write(link, words[entry + NEXT_IN_BUCKET]);
    unlink(memory, entry);
    this.allocator.free(entry);
    memory.commit();
  }

  keyOf(entry: number): Bytes {
    return this.readText(4 * (entry + KEY), this.words[entry + KEY_LENGTH]);
  }

  /** Not for a list. */
  valueOf(entry: number): Scalar {
    const textOffset = textOffsetOf(entry, this.words[entry + KEY_LENGTH]);
    if (this.words[entry + TYPE] !== Type.String) return this.readValue(entry, textOffset);
    const stamp = this.memory.readDouble(entry + CONTENT);
    return this.texts.get(stamp) ?? this.texts.keep(stamp, this.readText(textOffset, this.words[entry + LENGTH]));
  }

  /** Milliseconds since 1970; 0 for never. */
  expiryOf(entry: number): number {
    return this.memory.readDouble(entry + EXPIRES);
  }

  setExpiry(entry: number, time: number): void {
    this.memory.writeDouble(entry + EXPIRES, time);
  }

  flagsOf(entry: number): number {
    return this.words[entry + FLAGS];
  }

  setFlags(entry: number, flags: number): void {
    this.memory.write(entry + FLAGS, flags);
  }

  isList(entry: number): boolean {
    return this.words[entry + TYPE] === Type.List;
  }

  lengthOf(list: number): number {
    return this.words[list + LENGTH];
  }

  /** False if there is no room. */
  addItem(list: number, end: End, value: Bytes | number): boolean {
    const { memory, words } = this;
    const item = this.allocator.allocate(ITEM_BYTES + sizeOf(value));
    if (item === NO_MEMORY) return false;
    linkAfter(memory, end === NEXT ? list + CONTENT : words[list + CONTENT + PREVIOUS], item);
    this.fillValue(item, value, 4 * (item + ITEM_TEXT));
    memory.write(list + LENGTH, words[list + LENGTH] + 1);
    return true;
  }

  takeItem(list: number, end: End): Scalar {
    const item = this.words[list + CONTENT + end];
    const value = this.readValue(item, 4 * (item + ITEM_TEXT));
    this.dropItem(list, end);
    return value;
  }

  private overwriteText(entry: number, text: Bytes): boolean {
    const { memory, words } = this;
    const keyLength = words[entry + KEY_LENGTH];
    const size = allocationSize(ENTRY_BYTES + keyLength + text.length);
    if (words[entry + TYPE] !== Type.String) return false;
    if (size !== allocationSize(ENTRY_BYTES + keyLength + words[entry + LENGTH])) return false;
    // Bytes cannot be undone. If this thread dies on the way, what remains has expired, and no key finds it.
    memory.write(entry + KEY_LENGTH, 0);
    this.setExpiry(entry, 1);
    memory.commit();
    this.stamp(entry, text);
    this.fillValue(entry, text, textOffsetOf(entry, keyLength));
    memory.write(entry + KEY_LENGTH, keyLength);
    return true;
  }

  private stamp(entry: number, text: Bytes): void {
    const stamp = this.memory.count(TEXT_COUNT);
    this.memory.fillDouble(entry + CONTENT, stamp);
    this.texts.keep(stamp, text);
  }

  private dropItem(list: number, end: End): void {
    const item = this.words[list + CONTENT + end];
    unlink(this.memory, item);
    this.allocator.free(item);
    this.memory.write(list + LENGTH, this.words[list + LENGTH] - 1);
  }

  private readValue(node: number, textOffset: number): Scalar {
    const type = this.words[node + TYPE];
    if (type === Type.String) return this.readText(textOffset, this.words[node + LENGTH]);
    const number = this.memory.readDouble(node + CONTENT);
    return type === Type.Number ? number : number !== 0;
  }

  /** Unjournalled, for a node that no reader reaches if the change is undone. */
  private fillValue(node: number, value: Scalar, textOffset: number): void {
    const { words } = this;
    if (typeof value === "string") {
      words[node + TYPE] = Type.String;
      words[node + LENGTH] = value.length;
      this.writeText(textOffset, value);
    } else {
      words[node + TYPE] = typeof value === "number" ? Type.Number : Type.Boolean;
      this.memory.fillDouble(node + CONTENT, Number(value));
    }
  }

  private readText(offset: number, length: number): Bytes {
    return this.memory.bytes.toString("latin1", offset, offset + length);
  }

  private writeText(offset: number, text: Bytes): void {
    const { bytes } = this.memory;
    if (text.length <= SHORT_TEXT) {
      for (let index = 0; index < text.length; index++) bytes[offset + index] = text.charCodeAt(index);
    } else if (bytes.length <= LARGEST_DIRECT_WRITE) bytes.write(text, offset, text.length, "latin1");
    else bytes.subarray(offset, offset + text.length).write(text, "latin1");
  }

  private hasKey(entry: number, key: Key): boolean {
    const { words } = this;
    return words[entry + HASH] === key.hash && words[entry + KEY_LENGTH] === key.length && key.isAt(words, entry + KEY);
  }
}
