import { ROOT_CONTEXT } from "./async-context.js";
import { Clock } from "./clock.js";

const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** Runs all its timers from one Node timer, so that setting and cancelling a timeout is cheap. */
export class RealClock extends Clock {
  private alarm: NodeJS.Timeout | undefined = undefined;
  private alarmDeadline = Infinity;
  private immediate: NodeJS.Immediate | undefined = undefined;
  private firing = false;

  now(): number {
    return Date.now();
  }

  monotonic(): number {
    const [seconds, nanoseconds] = process.hrtime();
    return seconds * 1e3 + nanoseconds / 1e6;
  }

  protected override timersChanged(): void {
    if (this.firing) return;
    const { first, foreground } = this.timers;
    if (first !== undefined && first.deadline < this.alarmDeadline) {
      ROOT_CONTEXT.runInAsyncScope(this.setAlarm, this, first.deadline);
    }
    if (foreground > 0) this.alarm?.ref();
    else this.alarm?.unref();
  }

  private setAlarm(deadline: number): void {
    clearTimeout(this.alarm);
    const delay = Math.min(Math.ceil(deadline - this.monotonic()), LONGEST_TIMEOUT);
    this.alarmDeadline = deadline;
    this.alarm = delay > 0 ? setTimeout(this.fire, delay) : undefined;
    if (delay <= 0) this.immediate ??= setImmediate(this.fire);
  }

  private readonly fire = (): void => {
    const { timers } = this;
    const now = this.monotonic();
    // Timers that the callbacks add wait for the next turn, so that `ngx.sleep(0)` lets I/O in.
    const firstNewSerial = timers.nextSerial;
    clearTimeout(this.alarm);
    this.alarm = this.immediate = undefined;
    this.alarmDeadline = Infinity;
    this.firing = true;
    try {
      for (let due = timers.first; due && due.deadline <= now && due.serial < firstNewSerial; due = timers.first) {
        timers.remove(due);
        due.callback();
      }
    } finally {
      this.firing = false;
      this.timersChanged();
    }
  };
}
