import { Clock } from "./clock.js";

/** A clock that stands still until it is told to move. */
export class FakeClock extends Clock {
  private elapsed = 0;

  constructor(private readonly start = Date.now()) {
    super();
  }

  now(): number {
    return this.start + Math.floor(this.elapsed);
  }

  monotonic(): number {
    return this.elapsed;
  }

  /** Milliseconds until the next timer, if there is one. */
  get nextDelay(): number | undefined {
    const { first } = this.timers;
    return first && first.deadline - this.elapsed;
  }

  /** Fires, each at its own time, the timers that fall due on the way, those that they set included. */
  advance(milliseconds: number): void {
    const { timers } = this;
    const target = this.elapsed + milliseconds;
    for (let due = timers.first; due !== undefined && due.deadline <= target; due = timers.first) {
      timers.remove(due);
      this.elapsed = due.deadline;
      due.callback();
    }
    this.elapsed = target;
  }
}
