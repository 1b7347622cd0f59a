import { type Batch, MAX_REQUESTS, type Trace } from "../trace.js";

export interface Entry {
  /** What the page calls it. */
  readonly id: number;
  readonly trace: Trace;
}

/** The latest requests of all workers. It is on the main thread, so a reload leaves it as it is. */
export class Store {
  /** In the order in which they were last heard of, so a request that is running stays. */
  private readonly entries = new Map<string, Entry>();
  private lastId = 0;
  private begun = 0;

  get newestFirst(): Entry[] {
    return [...this.entries.values()].sort(
      (one, other) => other.trace.startTime - one.trace.startTime || other.id - one.id,
    );
  }

  /** How many requests there have been besides those that it has. */
  get dropped(): number {
    return this.begun - this.entries.size;
  }

  add({ begun, traces }: Batch): void {
    const { entries } = this;
    this.begun += begun;
    for (const trace of traces) {
      const key = `${trace.threadId}/${trace.serial}`;
      const id = entries.get(key)?.id ?? ++this.lastId;
      entries.delete(key);
      entries.set(key, { id, trace });
    }
    for (const key of entries.keys()) if (entries.size > MAX_REQUESTS) entries.delete(key);
  }

  /** A thread has ended, perhaps with no last word on its requests. */
  loseThread(threadId: number): void {
    for (const [key, { id, trace }] of this.entries) {
      const isLost = trace.threadId === threadId && trace.state === "running";
      if (isLost) this.entries.set(key, { id, trace: { ...trace, state: "lost" } });
    }
  }
}
