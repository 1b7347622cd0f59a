import {
  collectHeap,
  collectYoungHeap,
  currentFreeze,
  forgetReturnedCalls,
  Freeze,
  runningCoroutine,
  setFreeze,
} from "../vm/index.js";
import { oldGenerationLimit } from "./heap-limit.js";

// Sizes are shares of the heap's limit, and times are milliseconds.

/** How much may be live. Strings of an unlucky size take half as much again in pages. */
const FULL = 0.6;
/** The room that a stretch of Lua has in a full heap, and the growth between two forced collections. */
const STEP = 0.03;
/** A full heap still grows by what waiting requests and timers hold. From here on, only small requests run. */
const CRITICAL = 0.68;
const CRITICAL_STEP = STEP / 8;
const CRITICAL_BYTES = 16 << 10;

/** What still grows here can only be the locals of a thread or a coroutine that lives on. */
const EXHAUSTED = 0.74;

/** A look is slow, so between stretches the next comes when the room could be gone, at a rate beyond any real one. */
const LEAST_LOOK_INTERVAL = 0.2;
const MOST_LOOK_INTERVAL = 10;
const BYTES_PER_MILLISECOND = 32 << 20;
/** An allocation of this size is checked whenever it comes. */
const HUGE_BYTES = 1 << 20;
/** A full heap is collected now and then, in case it has emptied, for one part of the time in this many. */
const RECHECK_RATIO = 50;
const RECHECK_RATIO_AFTER_RELEASE = 10;
const REFUSALS_TO_TRUST = 8;
const SIMILAR = 0.98;
/** About what Node and this package fill by starting. */
const FRESH_BYTES = 12 << 20;
const FRESH_STRETCHES = 16;

export const wallTime = (): number => process.uptime() * 1000;

/** Keeps Lua from exhausting the heap, which V8 would answer by ending the process. */
class HeapGuard {
  private nextLook = 0;
  private nextLookBetweenStretches = 0;
  /** What the latest look found in use, garbage included. */
  private used = 0;
  /** What was live at the latest collection between two stretches, and when its freeze last began afresh. */
  private settled = 0;
  private frozenAt = 0;
  private collectedAt = 0;
  private collectionTime = 0;
  /** How many collections in a row have found no room to extend something to this size. */
  private refusals = 0;
  private refusedBytes = 0;
  /** How much may be live during this stretch. */
  private ceiling = FULL;
  private collectAbove = FULL;

  private external = Infinity;
  /** Node keeps some long strings outside the heap. What one stretch of Lua adds there counts as well. */
  private externalBefore = Infinity;
  /** Growth over many stretches may be the application's own buffers, so it counts only past a whole heap's worth. */
  private leastExternal = Infinity;
  private limit: number | undefined = undefined;
  private freshStretches = 0;

  /** Looks at what earlier stretches have left, however little each of them did. */
  beginStretch(now: number): void {
    if (this.limit === undefined && this.isFresh()) return;
    if (now >= this.nextLookBetweenStretches) {
      this.externalBefore = Infinity;
      this.look();
      if (this.used <= FULL) this.thaw();
      else if (this.isRecheckDue(now) || !this.fitsUnder(Math.max(FULL, this.settled + STEP))) {
        this.collect();
        if (this.used > FULL) this.freeze();
      }
      const timeToFill = ((FULL - this.used) * this.limit!) / BYTES_PER_MILLISECOND;
      this.nextLookBetweenStretches = now + Math.min(Math.max(timeToFill, LEAST_LOOK_INTERVAL), MOST_LOOK_INTERVAL);
    }
    this.externalBefore = this.external;
    this.ceiling = Math.max(FULL, this.used + (this.settled > CRITICAL ? CRITICAL_STEP : STEP));
    this.collectAbove = this.ceiling;
  }

  /** "little": not for so many bytes. "none": the stretch has taken all that it may. */
  roomFor(bytes: number, isExtension: boolean, now: number): "enough" | "little" | "none" {
    if (this.settled > EXHAUSTED && currentFreeze()?.recent.has(runningCoroutine()!) === false) {
      this.collect();
      if (this.settled > EXHAUSTED) return "none";
    }
    if (this.settled > CRITICAL && bytes > CRITICAL_BYTES) {
      if (currentFreeze()?.hasReleased) this.collect();
      if (this.settled > CRITICAL) return "little";
    }
    if (now < this.nextLook && bytes < HUGE_BYTES) return "enough";
    this.nextLook = now + LEAST_LOOK_INTERVAL;
    this.look();
    const wanted = bytes / this.limit!;
    if (this.fitsUnder(this.collectAbove - wanted)) return "enough";
    const refusals = bytes >= this.refusedBytes * SIMILAR ? this.refusals : 0;
    const isRecent = now < this.collectedAt + RECHECK_RATIO_AFTER_RELEASE * this.collectionTime;
    // A leak into one string or table asks for the same in each request, which is not worth a collection each time.
    if (isExtension && refusals >= REFUSALS_TO_TRUST && isRecent) return "little";
    this.collect();
    if (this.used + wanted > this.ceiling) {
      this.refusals = isExtension ? refusals + 1 : 0;
      this.refusedBytes = bytes;
      // Whether the memory outlives this stretch shows at the start of the next.
      this.nextLookBetweenStretches = 0;
      return this.used > this.ceiling ? "none" : "little";
    }
    this.collectAbove = Math.max(this.ceiling, this.used + wanted + STEP / 2);
    return "enough";
  }

  /** The first look loads several of Node's modules, and can wait a little while there is nothing to find. */
  private isFresh(): boolean {
    return this.freshStretches++ < FRESH_STRETCHES && process.memoryUsage().heapUsed < FRESH_BYTES;
  }

  private freeze(): void {
    let freeze = currentFreeze();
    this.settled = this.used;
    if (freeze === undefined) {
      setFreeze((freeze = new Freeze(() => this.collect())));
      this.frozenAt = this.used;
    } else if (this.used > this.frozenAt + STEP) {
      // Something made during the freeze is staying, as in a module that was loaded late. It now counts as old.
      freeze.recent = new WeakSet();
      this.frozenAt = this.used;
    }
    freeze.isStrict = this.used > CRITICAL;
  }

  private thaw(): void {
    this.settled = this.used;
    if (currentFreeze() !== undefined) setFreeze(undefined);
  }

  private isRecheckDue(now: number): boolean {
    const freeze = currentFreeze();
    const ratio = freeze?.hasReleased ? RECHECK_RATIO_AFTER_RELEASE : RECHECK_RATIO;
    return freeze !== undefined && now >= this.collectedAt + ratio * this.collectionTime;
  }

  /** Tries a quick collection, of new garbage alone. It must gain some room, or the next would follow at once. */
  private fitsUnder(share: number): boolean {
    if (this.used <= share) return true;
    collectYoungHeap();
    this.look();
    return this.used <= share - STEP / 3;
  }

  private collect(): void {
    const began = wallTime();
    forgetReturnedCalls();
    collectHeap();
    this.look();
    this.refusals = 0;
    this.collectedAt = began;
    this.collectionTime = wallTime() - began;
    this.settled = Math.min(this.settled, this.used);
    if (this.used <= FULL) this.thaw();
    const freeze = currentFreeze();
    if (freeze !== undefined) freeze.hasReleased = false;
  }

  private look(): void {
    const statistics = process.getBuiltinModule("node:v8").getHeapStatistics();
    const { used_heap_size: used, external_memory: external } = statistics;
    const limit = (this.limit ??= oldGenerationLimit());
    this.external = external;
    this.externalBefore = Math.min(this.externalBefore, external);
    this.leastExternal = Math.min(this.leastExternal, external);
    const outside = Math.max(external - this.externalBefore, external - this.leastExternal - limit);
    this.used = (used + outside) / limit;
  }
}

/** All the Lua worlds of a thread share its heap. */
export const heapGuard = new HeapGuard();
