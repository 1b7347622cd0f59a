import type { LuaFunction, Outcome } from "../vm/index.js";
import { type Job, JobQueue } from "./job-queue.js";
import type { LightThread } from "./light-thread.js";
import type { ThreadGroup } from "./thread-group.js";

/** Jobs that run in a row before the event loop gets a turn. */
const JOBS_PER_TURN = 4096;

/** Follows the life of every thread group, to end those that pass a limit. */
export interface Supervisor {
  started(group: ThreadGroup): void;
  /** Before the group's threads take their turns, and after. Either may fail the group. */
  beforeTurns(group: ThreadGroup): void;
  afterTurns(group: ThreadGroup): void;
  waits(group: ThreadGroup): void;
  ended(group: ThreadGroup): void;
  /** Around a call that has no group. False when the world has no memory left for it. */
  beforeLoneCall(): boolean;
  afterLoneCall(): boolean;
  /** JavaScript has been given the function. */
  exported(callee: LuaFunction): void;
}

/** Follows the life of every light thread. */
export interface ThreadTracer {
  threadStarted(thread: LightThread, body: LuaFunction): void;
  turnBegan(thread: LightThread): void;
  turnEnded(thread: LightThread, outcome: Outcome): void;
  threadKilled(thread: LightThread): void;
}

/** Keeps Lua from being re-entered: what becomes ready while Lua runs waits until it has stopped. */
export class Scheduler {
  /** The light thread that is running. */
  current: LightThread | undefined = undefined;
  /** Whether any Lua is running, in a light thread or in a phase that cannot yield. */
  inLua = false;
  liveThreads = 0;
  /** Changes whenever Lua is entered afresh; the CPU limit applies to one stretch. */
  stretch = 0;
  /** The application has closed the world. Lua that is running must stop as soon as JavaScript returns to it. */
  isClosed = false;
  /** Absent unless the world has a limit on time or memory. */
  supervisor: Supervisor | undefined = undefined;
  tracer: ThreadTracer | undefined = undefined;
  private busy = false;
  private readonly jobs = new JobQueue();
  private readonly events = new JobQueue();

  /** Runs the job after whatever is under way; at once if nothing is. */
  post(job: Job): void {
    if (this.busy) this.jobs.push(job);
    else this.run(job);
  }

  /** Like `post`, but behind all of its jobs, even later ones: nginx runs posted events after posted requests. */
  postEvent(job: Job): void {
    if (this.busy) this.events.push(job);
    else this.run(job);
  }

  /** Runs the job now, and then what it posted, unless an outer call will. */
  run(job: Job): void {
    if (this.busy) return job();
    this.busy = true;
    try {
      job();
      if (this.hasWork) this.drain();
    } finally {
      this.busy = false;
      if (this.hasWork) setImmediate(() => this.run(() => {}));
    }
  }

  private get hasWork(): boolean {
    return !this.jobs.isEmpty || !this.events.isEmpty;
  }

  private drain(): void {
    for (let count = 0; count < JOBS_PER_TURN; count++) {
      const job = this.jobs.take() ?? this.events.take();
      if (job === undefined) return;
      job();
    }
  }
}
