// Node aborts the whole process if a thread is terminated while koffi is making an object. So a thread does such work
// inside a gate, and whoever terminates it shuts the gate first.
import type { Worker } from "node:worker_threads";

/** A latch holds this bit once it is shut, plus `INSIDE` for each thread that is inside. */
const SHUT = 1;
const INSIDE = 2;

/** A thread's own latch, and those of the threads above it, since terminating one of them ends it too. */
export type StopGate = readonly Int32Array[];

const RETRY_MS = 1;
/** A thread that is stuck in C does not hold up the end of the process for longer. */
const EXIT_WAIT_MS = 1000;

let ownGate: StopGate = [];
let isInside = false;

/** For a thread, before it runs any Lua. */
export function useStopGate(gate: StopGate): void {
  ownGate = gate;
}

/** Counts this thread in or out, and answers whether any latch is shut. */
const pass = (change: number): boolean =>
  ownGate.map((latch) => Atomics.add(latch, 0, change)).some((was) => was & SHUT);

/** It ends only with the thread. */
function standStill(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
}

function leave(): void {
  isInside = false;
  if (pass(-INSIDE)) standStill();
}

export function insideGate<T>(action: () => T): T {
  if (isInside || ownGate.length === 0) return action();
  isInside = true;
  if (pass(INSIDE)) leave();
  try {
    return action();
  } finally {
    leave();
  }
}

/** The latches of the threads that this one has started. Its own end terminates them too. */
const openLatches = new Set<Int32Array>();

/** Answers whether nobody is inside. Those who are will stand still as they come out. */
const shut = (latch: Int32Array): boolean => Atomics.or(latch, 0, SHUT) < INSIDE;

function shutAll(): void {
  const deadline = Date.now() + EXIT_WAIT_MS;
  for (const latch of openLatches) {
    while (!shut(latch) && Date.now() < deadline) Atomics.wait(latch, 0, Atomics.load(latch, 0), RETRY_MS);
  }
}

/** Terminates a thread that runs Lua, at a moment when that is safe. */
export class ThreadGuard {
  private readonly latch = new Int32Array(new SharedArrayBuffer(4));
  /** For the thread, to give to `useStopGate`. */
  readonly gate: StopGate = [...ownGate, this.latch];
  private thread: Worker | undefined = undefined;

  watch(thread: Worker): void {
    this.thread = thread;
    if (openLatches.size === 0) process.on("exit", shutAll);
    openLatches.add(this.latch);
    thread.once("exit", () => {
      this.thread = undefined;
      openLatches.delete(this.latch);
      if (openLatches.size === 0) process.off("exit", shutAll);
    });
  }

  terminate(): void {
    if (shut(this.latch)) void this.thread?.terminate();
    else if (this.thread !== undefined) setTimeout(() => this.terminate(), RETRY_MS);
  }
}
