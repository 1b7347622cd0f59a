import { openSync, readSync } from "node:fs";

type Usage = () => NodeJS.CpuUsage;

const inMilliseconds = ({ user, system }: NodeJS.CpuUsage): number => (user + system) / 1000;

/** Milliseconds that all of the process's threads have spent on a processor. */
export const processCpuTime = (): number => inMilliseconds(process.cpuUsage());

/** Linux's account of the calling thread begins with its nanoseconds on a processor. */
function openSchedulerAccount(): () => number {
  const descriptor = openSync("/proc/thread-self/schedstat", "r");
  const buffer = Buffer.alloc(64);
  return () => {
    // Asking for the process's time brings the account up to date, which else lags by a clock tick.
    process.cpuUsage();
    const length = readSync(descriptor, buffer, 0, buffer.length, 0);
    return parseInt(buffer.toString("latin1", 0, length)) / 1e6;
  };
}

function findThreadClock(): () => number {
  // Node has this from 22.19 on.
  const { threadCpuUsage } = process as { threadCpuUsage?: Usage };
  if (threadCpuUsage !== undefined) return () => inMilliseconds(threadCpuUsage());
  try {
    const read = openSchedulerAccount();
    // A kernel that keeps no such account says 0.
    return read() > 0 ? read : processCpuTime;
  } catch {
    return processCpuTime;
  }
}

let threadClock: (() => number) | undefined;

/** Milliseconds that this thread has spent on a processor; the whole process's where the system does not tell. */
export const threadCpuTime = (): number => (threadClock ??= findThreadClock())();
