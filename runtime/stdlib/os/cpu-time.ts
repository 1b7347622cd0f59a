import { openSchedulerAccount } from "../../scheduler-account.js";

type Usage = () => NodeJS.CpuUsage;

const inMilliseconds = ({ user, system }: NodeJS.CpuUsage): number => (user + system) / 1000;

/** Milliseconds that all of the process's threads have spent on a processor. */
export const processCpuTime = (): number => inMilliseconds(process.cpuUsage());

function openAccountClock(): () => number {
  const read = openSchedulerAccount();
  return () => {
    // Asking for the process's time brings the account up to date, which else lags by a clock tick.
    process.cpuUsage();
    return read().running / 1e6;
  };
}

function findThreadClock(): () => number {
  // Node has this from 22.19 on.
  const { threadCpuUsage } = process as { threadCpuUsage?: Usage };
  if (threadCpuUsage !== undefined) return () => inMilliseconds(threadCpuUsage());
  try {
    const read = openAccountClock();
    // A kernel that keeps no such account says 0.
    return read() > 0 ? read : processCpuTime;
  } catch {
    return processCpuTime;
  }
}

let threadClock: (() => number) | undefined;

/** Milliseconds that this thread has spent on a processor; the whole process's where the system does not tell. */
export const threadCpuTime = (): number => (threadClock ??= findThreadClock())();
