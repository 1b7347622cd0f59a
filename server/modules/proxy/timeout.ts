import type { Resume } from "../../core/exchange.js";
import type { Handler } from "../../core/handler.js";

/** One limit at a time on a wait. It is in real time, whatever clock Lua runs on: the other side is real. */
export class Timeout {
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly resume: Resume) {}

  get isRunning(): boolean {
    return this.timer !== undefined;
  }

  start(delay: number, onTimeout: Handler): void {
    this.stop();
    this.timer = setTimeout(this.resume, delay, onTimeout);
  }

  /** Starts a running limit afresh. */
  refresh(): void {
    this.timer?.refresh();
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}
