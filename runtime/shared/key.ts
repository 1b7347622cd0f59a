import type { Bytes } from "../vm/index.js";

export const wordsFor = (bytes: number): number => (bytes + 3) >> 2;

/**
 * The key of the operation under way, with its hash and its bytes as a zone holds them. Reading a string's characters is
 * slow, so that is done once, and not at all when the last operation had the same key.
 */
export class Key {
  length = 0;
  hash = 0;
  /** The last word is filled up with zeros. */
  private words = new Int32Array(64);
  private bytes = new Uint8Array(this.words.buffer);
  private text: Bytes | undefined = undefined;

  constructor(private readonly seed: number) {}

  load(text: Bytes): void {
    if (text === this.text) return;
    const { length } = text;
    this.text = undefined;
    if (length >= this.bytes.length) {
      this.words = new Int32Array(length);
      this.bytes = new Uint8Array(this.words.buffer);
    }
    const { bytes } = this;
    this.words[length >> 2] = 0;
    let hash = this.seed;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      bytes[index] = code;
      hash = Math.imul(hash ^ code, 0x5bd1e995);
      hash ^= hash >>> 15;
    }
    this.hash = hash;
    this.length = length;
    this.text = text;
  }

  /** For a key of the same length. */
  isAt(zone: Int32Array, address: number): boolean {
    const { words } = this;
    for (let index = wordsFor(this.length) - 1; index >= 0; index--) {
      if (zone[address + index] !== words[index]) return false;
    }
    return true;
  }

  copyTo(zone: Int32Array, address: number): void {
    const { words } = this;
    for (let index = wordsFor(this.length) - 1; index >= 0; index--) zone[address + index] = words[index];
  }
}
