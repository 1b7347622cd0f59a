import { releaseWeakTargets } from "../../../vm/index.js";
import { Block, type Slab } from "./block.js";

const FIRST_ADDRESS = 2 ** 44;
const GAP = 16;
const MIN_SWEEP = 1024;
/** A WeakRef keeps its target until it is told otherwise, which is done after this many bytes. */
const RELEASE_BYTES = 16 << 20;

/** Addresses for a world that cannot call C, and so cannot learn the real ones. None is given twice. */
export class MadeUpAddresses {
  private next = FIRST_ADDRESS;
  private releasedAt = FIRST_ADDRESS;
  private sweepAt = MIN_SWEEP;
  /** In the order of their addresses. */
  private slabs: { address: number; slab: WeakRef<Slab> }[] = [];

  assign(slab: Slab): number {
    const address = this.next;
    this.next += Math.ceil(slab.bytes.length / GAP + 1) * GAP;
    if (this.slabs.length >= this.sweepAt) {
      this.slabs = this.slabs.filter((entry) => entry.slab.deref() !== undefined);
      this.sweepAt = 2 * this.slabs.length + MIN_SWEEP;
    }
    if (address - this.releasedAt > RELEASE_BYTES) {
      releaseWeakTargets();
      this.releasedAt = address;
    }
    this.slabs.push({ address, slab: new WeakRef(slab) });
    return address;
  }

  /** The living slab that holds the address, as one block. */
  find(address: number): Block | undefined {
    let [low, high] = [0, this.slabs.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.slabs[middle].address <= address) low = middle + 1;
      else high = middle;
    }
    const slab = this.slabs[low - 1]?.slab.deref();
    const block = slab && new Block(slab, 0, slab.bytes.length);
    return block && block.offsetOf(address) >= 0 ? block : undefined;
  }
}
