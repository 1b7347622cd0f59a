import { threadCpuTime } from "../stdlib/os/cpu-time.js";

/** The processor's clock is slow to read, so a stretch goes uncounted until it has lasted this many milliseconds. */
const UNCOUNTED = 2;

let excusedTime = 0;
let isExcused = false;

/** No guard counts what `action` spends, such as a debugger's work while the program is stopped. */
export function withoutCpuLimit(action: () => void): void {
  const before = threadCpuTime();
  isExcused = true;
  try {
    action();
  } finally {
    isExcused = false;
    excusedTime += threadCpuTime() - before;
  }
}

/** Tells when a stretch of Lua has used its milliseconds on a processor. `now` is always the wall clock's time. */
export class CpuGuard {
  private nextReading = Infinity;
  private firstReading: number | undefined = undefined;

  /** A limit of 0 is none. */
  constructor(private readonly limit: number) {}

  beginStretch(now: number): void {
    this.nextReading = this.limit > 0 ? now + UNCOUNTED : Infinity;
    this.firstReading = undefined;
  }

  isSpent(now: number): boolean {
    if (now < this.nextReading || isExcused) return false;
    const reading = threadCpuTime() - excusedTime;
    this.firstReading ??= reading;
    const left = this.limit - (reading - this.firstReading);
    // What is left cannot be used in less time than this.
    this.nextReading = now + left;
    return left < 0;
  }
}
