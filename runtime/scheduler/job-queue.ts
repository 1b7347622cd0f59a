export type Job = () => void;

/** A queue that never empties drops its used places once there are this many, and they are most of it. */
const COMPACT_AFTER = 1024;

/** First in, first out. `Array.shift` would make a long queue quadratic. */
export class JobQueue {
  private jobs: (Job | undefined)[] = [];
  private next = 0;

  get isEmpty(): boolean {
    return this.next === this.jobs.length;
  }

  push(job: Job): void {
    this.jobs.push(job);
  }

  take(): Job | undefined {
    if (this.isEmpty) return undefined;
    const job = this.jobs[this.next];
    this.jobs[this.next++] = undefined;
    if (this.isEmpty || (this.next > COMPACT_AFTER && this.next * 2 > this.jobs.length)) {
      this.jobs = this.jobs.slice(this.next);
      this.next = 0;
    }
    return job;
  }
}
