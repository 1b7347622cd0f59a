import { collectHeap } from "../vm/index.js";

// Shares of the heap's limit. The rest is for growing tables, for the collector, and for answering other requests.
const FULL = 0.6;
const CRITICAL = 0.75;
const COLLECTION_STEP = 0.05;

/** Tells when the heap is about to run out, which V8 would answer by ending the process. */
export class HeapGuard {
  /** No collection is forced before this share is in use, so that a nearly full heap is not collected all the time. */
  private collectAbove = FULL;

  /** "little": refuse this allocation. "none": refusals were ignored, so end the code that allocates. */
  roomFor(bytes: number): "enough" | "little" | "none" {
    if (shareInUse(bytes) <= this.collectAbove) return "enough";
    collectHeap();
    const live = shareInUse(0);
    if (shareInUse(bytes) > FULL) return live > CRITICAL ? "none" : "little";
    this.collectAbove = Math.max(FULL, live + COLLECTION_STEP);
    return "enough";
  }
}

function shareInUse(extraBytes: number): number {
  const heap = process.getBuiltinModule("node:v8").getHeapStatistics();
  return (heap.used_heap_size + extraBytes) / heap.heap_size_limit;
}
