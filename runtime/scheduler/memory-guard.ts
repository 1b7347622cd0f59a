// All worlds share one heap, so a world's memory is known in two ways, each too low at times and neither too high:
// by how much the heap has grown while its Lua ran, and by a walk over its values, which cannot see the locals of
// running code. Both are slow to make exact, so that waits until enough has been allocated to pass the limit.
import { collectHeap, collectYoungHeap, forgetReturnedCalls, type LuaFunction, type Vm } from "../vm/index.js";
import { Footprint } from "./footprint.js";
import type { Scheduler } from "./scheduler.js";
import type { ThreadGroup } from "./thread-group.js";

/** Bytes that the engine itself may take during a stretch, for compiled code and the like. */
const SLACK = 1 << 20;
/** As shares of the limit: the least that is allocated between two exact answers, and what does not count as growth. */
const STEP = 1 / 4;
const TOLERANCE = 1 / 64;
/** How much more a world may come to keep, once what it keeps between calls has passed the limit. */
const GRACE = 1 / 2;

let v8: typeof import("node:v8") | undefined;

function heapInUse(): number {
  v8 ??= process.getBuiltinModule("node:v8");
  const { used_heap_size: used, external_memory: external } = v8.getHeapStatistics();
  return used + external;
}

type Waiting = ReadonlyMap<ThreadGroup, unknown>;

interface Usage {
  /** What would stay if every call ended. */
  readonly kept: number;
  total: number;
  /** The group whose threads hold most beside that. */
  largest: ThreadGroup | undefined;
  largestBytes: number;
}

/** Tells when one world holds more than its limit. */
export class MemoryGuard {
  /** What the world keeps went on growing past the limit. It runs nothing more. */
  isExhausted = false;
  /** What the latest walk between two stretches found, and what has been allocated since, garbage included. */
  private held = 0;
  private kept = 0;
  private allocated = 0;
  private ceiling = Infinity;
  private stretch = -1;
  /** The heap's least and latest size in this stretch, and the growth at which to ask for an exact answer. */
  private least = 0;
  private latest = 0;
  private room = 0;
  private readonly exported = new Set<WeakRef<LuaFunction>>();
  /** No walk goes further. */
  private readonly most: number;

  constructor(
    private readonly vm: Vm,
    private readonly scheduler: Scheduler,
    private readonly limit: number,
  ) {
    this.most = 4 * limit + 16 * SLACK;
  }

  /** For a function that JavaScript holds: what it keeps alive is the world's. */
  noteExport(callee: LuaFunction): void {
    this.exported.add(new WeakRef(callee));
  }

  /** It does nothing if that stretch has begun already. */
  beginStretch(stretch = this.scheduler.stretch): void {
    if (this.stretch === stretch) return;
    this.stretch = stretch;
    this.least = this.latest = heapInUse();
    this.room = Math.max(this.limit - this.held, 0) + this.limit * STEP + SLACK;
  }

  /** Whether the running Lua may go on, and take so many bytes more. */
  hasRoom(wanted: number, waiting: Waiting): boolean {
    const { limit } = this;
    this.beginStretch();
    if (this.growth() + wanted <= this.room) return true;
    collectYoungHeap();
    if (this.growth() + wanted <= this.room * (1 - STEP)) return true;
    forgetReturnedCalls();
    collectHeap();
    let needed = this.growth() + wanted;
    if (needed > limit + SLACK) {
      // V8 frees the memory of dead buffers a little later, and at the latest in the next collection.
      collectHeap();
      needed = this.growth() + wanted;
      if (needed > limit + SLACK) return false;
    }
    const mayPass = this.held + needed > limit + SLACK;
    if (mayPass && this.isTooMuch(this.walk(this.scheduler.current?.group, waiting, false).total + wanted))
      return false;
    this.room = Math.max(this.room, needed + limit * STEP + SLACK);
    return true;
  }

  /** Whom to end, if the world is now over its limit and larger than it was: the one that has added most. */
  endStretch(running: ThreadGroup | undefined, waiting: Waiting): ThreadGroup | "running" | undefined {
    const { limit } = this;
    this.growth();
    if (this.allocated <= Math.max(limit - this.held, limit * STEP)) return undefined;
    let usage = this.walk(running, waiting, true);
    if (this.isTooMuch(usage.total) && this.exported.size > 0) {
      // JavaScript may have let go of some of them.
      collectHeap();
      usage = this.walk(running, waiting, true);
    }
    const { kept, total, largest, largestBytes } = usage;
    const mostToBlame = largest !== undefined && largestBytes > kept - this.kept ? largest : "running";
    const culprit = this.isTooMuch(total) ? mostToBlame : undefined;
    this.ceiling = kept <= limit ? Infinity : Math.min(this.ceiling, kept + limit * GRACE, this.most);
    this.isExhausted = kept > this.ceiling;
    this.kept = kept;
    this.held = culprit === largest ? total - largestBytes : total;
    this.allocated = 0;
    return culprit;
  }

  private isTooMuch(bytes: number): boolean {
    return bytes > Math.max(this.limit, this.held > this.limit ? this.held + this.limit * TOLERANCE : 0);
  }

  /** Since the stretch began, garbage included. Others' garbage that was collected meanwhile makes it too low. */
  private growth(): number {
    const used = heapInUse();
    // A collection hides what was allocated just before it.
    this.allocated += used >= this.latest ? used - this.latest : SLACK;
    this.latest = used;
    this.least = Math.min(this.least, used);
    return used - this.least;
  }

  private walk(running: ThreadGroup | undefined, waiting: Waiting, mergesStrings: boolean): Usage {
    const { globals, registry, typeMetatables } = this.vm;
    const footprint = new Footprint(this.most, mergesStrings);
    for (const reference of this.exported) {
      const callee = reference.deref();
      if (callee === undefined) this.exported.delete(reference);
      else footprint.add(callee);
    }
    const kept = footprint.add([globals, registry, typeMetatables]);
    const usage: Usage = { kept, total: kept, largest: running, largestBytes: 0 };
    for (const group of [running, ...waiting.keys()]) {
      const bytes = group?.isOpen ? footprint.add(group.coroutines) - usage.total : 0;
      usage.total += bytes;
      if (bytes > usage.largestBytes) [usage.largest, usage.largestBytes] = [group, bytes];
    }
    return usage;
  }
}
