import { TimerHeap } from "./timer-heap.js";

/** Undoes something that was started. It does nothing once that has finished, or when called again. */
export type Cancel = () => void;

/** The source of all time. Timers fire in the order of their deadlines, and never early. */
export abstract class Clock {
  protected readonly timers = new TimerHeap();

  /** Milliseconds since 1970. */
  abstract now(): number;

  /** Milliseconds on a scale that never steps back. */
  abstract monotonic(): number;

  /** The timers that something is waiting for. */
  get pending(): number {
    return this.timers.foreground;
  }

  after(delay: number, callback: () => void): Cancel {
    return this.schedule(delay, callback, false);
  }

  /** For housekeeping, such as closing idle connections: it neither keeps the process alive nor counts as pending. */
  afterInBackground(delay: number, callback: () => void): Cancel {
    return this.schedule(delay, callback, true);
  }

  protected timersChanged(): void {}

  private schedule(delay: number, callback: () => void, background: boolean): Cancel {
    const timer = this.timers.add(this.monotonic() + (delay > 0 ? delay : 0), callback, background);
    this.timersChanged();
    return () => {
      if (this.timers.remove(timer)) this.timersChanged();
    };
  }
}
