import type { Bytes } from "../vm/index.js";

const SLOTS = 256;
const LONGEST_TEXT = 4096;

/**
 * The strings that this thread has lately written or read, which spares their copying. Each string that is stored gets a
 * stamp that the zone never gives out again, so nothing here can go stale.
 */
export class TextCache {
  private readonly stamps = new Float64Array(SLOTS);
  private readonly texts: Bytes[] = new Array<Bytes>(SLOTS).fill("");

  get(stamp: number): Bytes | undefined {
    const slot = stamp & (SLOTS - 1);
    return this.stamps[slot] === stamp ? this.texts[slot] : undefined;
  }

  keep(stamp: number, text: Bytes): Bytes {
    if (text.length > LONGEST_TEXT) return text;
    const slot = stamp & (SLOTS - 1);
    this.stamps[slot] = stamp;
    return (this.texts[slot] = text);
  }
}
