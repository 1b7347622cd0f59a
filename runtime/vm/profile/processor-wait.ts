import { openSchedulerAccount } from "../../scheduler-account.js";

/** Makes a function that gives the microseconds that this thread has waited for a processor since the last call. */
export function processorWaitMeter(): () => number {
  try {
    const read = openSchedulerAccount();
    let total = read().waiting;
    return () => {
      const previous = total;
      total = read().waiting;
      return Math.round((total - previous) / 1000);
    };
  } catch {
    return () => 0;
  }
}
