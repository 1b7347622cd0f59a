import { collectHeap, forgetReturnedCalls } from "../../vm/index.js";

export interface Finalizer {
  /** Whether `run` would do anything. One that would not is forgotten, with all that it refers to. */
  isNeeded(): boolean;
  /** Gets the watched object only if that is still alive. Referring to it otherwise would keep it so. */
  run(survivor: object | undefined): void;
}

/** Watched objects that may pile up, in a script that never returns to the event loop, before a forced collection. */
const MIN_BACKLOG = 4096;
/** A large heap takes long to collect, so there one may pile up for each time this many bytes. */
const HEAP_PER_OBJECT = 16 << 10;

/** Runs clean-up for objects that JavaScript's collector has taken. */
export class Finalizers {
  private readonly watched = new Map<Finalizer, WeakRef<object>>();
  /** Made on first use: V8 is slow to collect one, and all that it refers to. */
  private registry: FinalizationRegistry<Finalizer> | undefined = undefined;
  private backlogLimit = MIN_BACKLOG;

  /** `loosen` gets the watched objects just before a forced collection, and what it returns runs just after. */
  constructor(private readonly loosen?: (objects: object[]) => () => void) {}

  watch(object: object, finalizer: Finalizer): void {
    if (this.watched.size >= this.backlogLimit) {
      this.backlogLimit = Infinity;
      if (this.anyNeeded()) this.collect();
      const heap = process.getBuiltinModule("node:v8").getHeapStatistics().used_heap_size;
      this.backlogLimit = 2 * this.watched.size + Math.max(MIN_BACKLOG, heap / HEAP_PER_OBJECT);
    }
    this.watched.set(finalizer, new WeakRef(object));
    this.registry ??= new FinalizationRegistry((dead) => this.finish(dead));
    this.registry.register(object, finalizer, finalizer);
  }

  forget(finalizer: Finalizer): boolean {
    this.registry?.unregister(finalizer);
    return this.watched.delete(finalizer);
  }

  anyNeeded(): boolean {
    for (const finalizer of this.watched.keys()) if (!finalizer.isNeeded()) this.forget(finalizer);
    return this.watched.size > 0;
  }

  /** Collects the whole heap, then finalizes the dead, newest first. */
  collect(): void {
    const restore = this.loosenLiving();
    forgetReturnedCalls();
    collectHeap();
    restore?.();
    for (const [finalizer, object] of [...this.watched].reverse()) if (!object.deref()) this.finish(finalizer);
  }

  /** Finalizes the living too. */
  close(): void {
    for (const finalizer of [...this.watched.keys()].reverse()) this.finish(finalizer);
  }

  /** A call of its own, so that the list is off the stack during the collection. */
  private loosenLiving(): (() => void) | undefined {
    return this.loosen?.([...this.watched.values()].flatMap((object) => object.deref() ?? []));
  }

  private finish(finalizer: Finalizer): void {
    const survivor = this.watched.get(finalizer)?.deref();
    if (this.forget(finalizer)) finalizer.run(survivor);
  }
}
