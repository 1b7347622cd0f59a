// How many connections are open, and how many requests are under way, over all the workers of a server.

const COUNTERS = { connections: 0, requests: 1 };
/** Further on lies how many of each there have been. */
const EVER = Object.keys(COUNTERS).length;

export type Counter = keyof typeof COUNTERS;

/** Plain data in shared memory, so that it can go to a thread. */
export interface ConnectionCounts {
  readonly total: Int32Array;
  /** This worker's share of the total. */
  readonly own: Int32Array;
}

export const createCounters = (): Int32Array =>
  new Int32Array(new SharedArrayBuffer(2 * EVER * Int32Array.BYTES_PER_ELEMENT));

/** For one more worker. With no total given, it is alone. */
export const joinCounts = (total = createCounters()): ConnectionCounts => ({ total, own: createCounters() });

export function addToCount({ total, own }: ConnectionCounts, counter: Counter, change: number): void {
  const index = COUNTERS[counter];
  own[index] += change;
  Atomics.add(total, index, change);
  if (change > 0) Atomics.add(total, EVER + index, change);
}

export const totalOf = ({ total }: ConnectionCounts, counter: Counter): number =>
  Atomics.load(total, COUNTERS[counter]);

/** Since the server started. It begins again at 2 ** 32. */
export const everOf = ({ total }: ConnectionCounts, counter: Counter): number =>
  Atomics.load(total, EVER + COUNTERS[counter]) >>> 0;

/** Call it once a worker thread has ended, since one that dies takes nothing back. */
export function leaveCounts({ total, own }: ConnectionCounts): void {
  for (const index of Object.values(COUNTERS)) Atomics.sub(total, index, Atomics.exchange(own, index, 0));
}
