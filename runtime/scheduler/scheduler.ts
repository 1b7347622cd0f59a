import type { LightThread } from "./light-thread.js";

/** Jobs that run in a row before the event loop gets a turn. */
const JOBS_PER_TURN = 4096;

/** Keeps Lua from being re-entered: what becomes ready while Lua runs waits until it has stopped. */
export class Scheduler {
  /** The light thread that is running. */
  current: LightThread | undefined = undefined;
  /** Whether any Lua is running, in a light thread or in a phase that cannot yield. */
  inLua = false;
  liveThreads = 0;
  /** Changes whenever Lua is entered afresh; the CPU limit applies to one stretch. */
  stretch = 0;
  private busy = false;
  private jobs: (() => void)[] = [];

  /** Runs the job after whatever is under way; at once if nothing is. */
  post(job: () => void): void {
    if (this.busy) this.jobs.push(job);
    else this.run(job);
  }

  /** Runs the job now, and then what it posted, unless an outer call will. */
  run(job: () => void): void {
    if (this.busy) return job();
    this.busy = true;
    try {
      job();
      if (this.jobs.length > 0) this.drain();
    } finally {
      this.busy = false;
      if (this.jobs.length > 0) setImmediate(() => this.run(() => {}));
    }
  }

  private drain(): void {
    let done = 0;
    try {
      while (done < this.jobs.length && done < JOBS_PER_TURN) this.jobs[done++]();
    } finally {
      this.jobs = this.jobs.slice(done);
    }
  }
}
