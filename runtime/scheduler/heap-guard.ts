import { collectHeap, forgetReturnedCalls } from "../vm/index.js";

/** The share of the heap's limit that may be live. The rest is for growing tables, the collector and other requests. */
const FULL = 0.6;
const COLLECTION_STEP = 0.05;

/** Tells when the heap is about to run out, which V8 would answer by ending the process. */
export class HeapGuard {
  /** No collection is forced before this share is in use, so that a nearly full heap is not collected all the time. */
  private collectAbove = FULL;
  /** Node keeps some long strings outside the heap. What one stretch of Lua adds there counts as well. */
  private externalBefore = Infinity;

  beginStretch(): void {
    this.externalBefore = Infinity;
  }

  /** "little": not for so many bytes. "none": the heap is full as it is. */
  roomFor(bytes: number): "enough" | "little" | "none" {
    if (this.shareInUse(bytes) <= this.collectAbove) return "enough";
    forgetReturnedCalls();
    collectHeap();
    const live = this.shareInUse(0);
    if (this.shareInUse(bytes) > FULL) return live > FULL ? "none" : "little";
    this.collectAbove = Math.max(FULL, live + COLLECTION_STEP);
    return "enough";
  }

  private shareInUse(extraBytes: number): number {
    const heap = process.getBuiltinModule("node:v8").getHeapStatistics();
    this.externalBefore = Math.min(this.externalBefore, heap.external_memory);
    return (heap.used_heap_size + heap.external_memory - this.externalBefore + extraBytes) / heap.heap_size_limit;
  }
}
