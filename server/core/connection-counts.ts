// How many connections are open, and how many requests are under way, over all the workers of a server.

const COUNTERS = { connections: 0, requests: 1 };

export type Counter = keyof typeof COUNTERS;

/** Plain data in shared memory, so that it can go to a thread. */
export interface ConnectionCounts {
  readonly total: Int32Array;
  /** This worker's share of the total. */
  readonly own: Int32Array;
}

export const createCounters = (): Int32Array =>
  new Int32Array(new SharedArrayBuffer(Object.keys(COUNTERS).length * Int32Array.BYTES_PER_ELEMENT));

/** For one more worker. With no total given, it is alone. */
export const joinCounts = (total = createCounters()): ConnectionCounts => ({ total, own: createCounters() });

export function addToCount({ total, own }: ConnectionCounts, counter: Counter, change: number): void {
  const index = COUNTERS[counter];
  own[index] += change;
  Atomics.add(total, index, change);
}

export const totalOf = ({ total }: ConnectionCounts, counter: Counter): number =>
  Atomics.load(total, COUNTERS[counter]);

/** Call it once a worker thread has ended, since one that dies takes nothing back. */
export function leaveCounts({ total, own }: ConnectionCounts): void {
  for (const index of Object.values(COUNTERS)) Atomics.sub(total, index, Atomics.exchange(own, index, 0));
}
