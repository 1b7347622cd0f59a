import { collectHeap, forgetReturnedCalls } from "../vm/index.js";
import { oldGenerationLimit } from "./heap-limit.js";

/** The share of the heap's limit that may be live. Strings of an unlucky size take half as much again in pages. */
const FULL = 0.6;
const COLLECTION_STEP = 0.05;

/** Tells when the heap is about to run out, which V8 would answer by ending the process. */
export class HeapGuard {
  /** No collection is forced before this share is in use, so that a nearly full heap is not collected all the time. */
  private collectAbove = FULL;
  /** Node keeps some long strings outside the heap. What one stretch of Lua adds there counts as well. */
  private externalBefore = Infinity;
  /** Growth over many stretches may be the application's own buffers, so it counts only past a whole heap's worth. */
  private leastExternal = Infinity;
  private limit: number | undefined = undefined;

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
    const statistics = process.getBuiltinModule("node:v8").getHeapStatistics();
    const { used_heap_size: used, external_memory: external } = statistics;
    const limit = (this.limit ??= oldGenerationLimit());
    this.externalBefore = Math.min(this.externalBefore, external);
    this.leastExternal = Math.min(this.leastExternal, external);
    const outside = Math.max(external - this.externalBefore, external - this.leastExternal - limit);
    return (used + outside + extraBytes) / limit;
  }
}
