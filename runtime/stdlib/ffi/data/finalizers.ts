// `ffi.gc`. JavaScript's collector cannot see the memory that a finalizer will free, so growth calls for a collection.
import type { LuaValue } from "../../../vm/index.js";
import type { Finalizer } from "../../memory/finalizers.js";
import { runUnattended } from "../../memory/unattended.js";
import { CObject } from "./cdata.js";
import type { World } from "./world.js";

const LEAST_GROWTH = 32 << 20;
/** Measuring takes one part of the time in this many, at most. */
const MEASURING_RATIO = 30;
/** However little time has passed: a few quick allocations may be large ones. */
const MOST_BETWEEN_MEASUREMENTS = 64;

class CdataFinalizer implements Finalizer {
  constructor(
    /** A twin of the cdata, as the cdata itself is gone by the time it is needed. */
    private readonly twin: CObject,
    private readonly callee: LuaValue,
  ) {}

  isNeeded(): boolean {
    return true;
  }

  run(): void {
    const world = this.twin.data;
    const { errno } = world;
    runUnattended(world.host.vm, this.callee, [this.twin], "finalizer", world.host.warn);
    world.errno = errno;
  }
}

export class CdataFinalizers {
  private nextMeasurement = 0;
  private sinceMeasurement = 0;
  /** The least memory in use since the last collection. */
  private lowest = Infinity;

  constructor(private readonly world: World) {}

  /** Nil removes the finalizer. */
  set(cdata: CObject, callee: LuaValue): void {
    const { finalizers } = this.world.host;
    if (cdata.finalizer !== undefined) finalizers.forget(cdata.finalizer);
    cdata.finalizer = undefined;
    if (callee === undefined) return;
    this.collectIfGrown();
    const twin = new CObject(this.world, cdata.ctype, cdata.block, cdata.offset);
    twin.lent = cdata.lent ??= [];
    finalizers.watch(cdata, (cdata.finalizer = new CdataFinalizer(twin, callee)));
  }

  private collectIfGrown(): void {
    const began = performance.now();
    if (began < this.nextMeasurement && ++this.sinceMeasurement < MOST_BETWEEN_MEASUREMENTS) return;
    const used = this.measure();
    this.nextMeasurement = began + MEASURING_RATIO * (performance.now() - began);
    this.sinceMeasurement = 0;
    this.lowest = Math.min(this.lowest, used);
    if (used - this.lowest < LEAST_GROWTH) return;
    // A collection's cost grows with the heap, and so does the growth that is worth one.
    if (used - this.lowest < process.getBuiltinModule("node:v8").getHeapStatistics().used_heap_size) return;
    this.lowest = Infinity;
    this.world.host.finalizers.collect();
  }

  private measure(): number {
    const { process: native } = this.world;
    return (typeof native === "string" ? undefined : native.allocatedBytes()) ?? process.memoryUsage.rss();
  }
}
