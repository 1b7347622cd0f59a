// Node aborts the whole process if a thread is terminated while koffi is making an object. So a thread does such work
// inside a gate, and whoever terminates it shuts the gate first.
import type { Worker } from "node:worker_threads";

const enum State {
  Free = 0,
  /** A bit: the thread is inside. */
  Busy = 1,
  /** A bit: it may not come in again. */
  Shut = 2,
}

export type StopGate = Int32Array;

const RETRY_MS = 1;
/** A thread that is stuck in C does not hold up the end of the process for longer. */
const EXIT_WAIT_MS = 1000;

/** The gates of the threads that are running. The end of the process terminates them too. */
const openGates = new Set<StopGate>();

/** Answers whether the thread may be terminated now. If not, it will stand still as soon as it may be. */
const shut = (gate: StopGate): boolean => (Atomics.or(gate, 0, State.Shut) & State.Busy) === 0;

function shutAll(): void {
  for (const gate of openGates) if (!shut(gate)) Atomics.wait(gate, 0, State.Busy | State.Shut, EXIT_WAIT_MS);
}

/** The gate as the thread's owner sees it. */
export class ThreadGuard {
  /** For the thread, to give to `useStopGate`. */
  readonly gate: StopGate = new Int32Array(new SharedArrayBuffer(4));
  private thread: Worker | undefined = undefined;

  watch(thread: Worker): void {
    this.thread = thread;
    if (openGates.size === 0) process.on("exit", shutAll);
    openGates.add(this.gate);
    thread.once("exit", () => {
      this.thread = undefined;
      openGates.delete(this.gate);
      if (openGates.size === 0) process.off("exit", shutAll);
    });
  }

  terminate(): void {
    if (shut(this.gate)) void this.thread?.terminate();
    else if (this.thread !== undefined) setTimeout(() => this.terminate(), RETRY_MS);
  }
}

let ownGate: StopGate | undefined;

/** For a thread, before it runs any Lua. */
export function useStopGate(gate: StopGate): void {
  ownGate = gate;
}

/** Waiting ends only with the thread. */
function standStill(gate: StopGate): void {
  Atomics.notify(gate, 0);
  Atomics.wait(gate, 0, State.Shut);
}

export function insideGate<T>(action: () => T): T {
  const gate = ownGate;
  if (gate === undefined || Atomics.load(gate, 0) & State.Busy) return action();
  if (Atomics.compareExchange(gate, 0, State.Free, State.Busy) !== State.Free) standStill(gate);
  try {
    return action();
  } finally {
    if (Atomics.and(gate, 0, ~State.Busy) & State.Shut) standStill(gate);
  }
}
