import { openSync, readSync } from "node:fs";

/** What Linux counts for a thread, in nanoseconds. */
export interface SchedulerAccount {
  readonly running: number;
  /** Ready to run, while others had the processors. */
  readonly waiting: number;
}

/** Gives a function that reads the calling thread's account. It throws on any other system. */
export function openSchedulerAccount(): () => SchedulerAccount {
  const descriptor = openSync("/proc/thread-self/schedstat", "r");
  const buffer = Buffer.alloc(64);
  return () => {
    const length = readSync(descriptor, buffer, 0, buffer.length, 0);
    const [running, waiting] = buffer.toString("latin1", 0, length).split(" ").map(Number);
    return { running, waiting };
  };
}
