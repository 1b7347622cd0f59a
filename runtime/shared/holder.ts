// Under which number a thread holds a zone's lock: its id, unless it is a worker's helper. A helper ends together with its
// worker, unseen by whoever clears up after that one. So its number is negative, and names its worker too.

const WORKER_MASK = 0x7fff;

export const helperHolder = (workerId: number, threadId: number): number =>
  -2 - (((workerId & WORKER_MASK) << 16) | (threadId & 0xffff));

/** Whether `holder` is that thread, or one of its helpers. */
export const belongsTo = (holder: number, thread: number): boolean =>
  holder === thread || (holder < -1 && thread >= 0 && (-2 - holder) >> 16 === (thread & WORKER_MASK));

let own: number | undefined;

export const ownHolder = (): number => (own ??= process.getBuiltinModule("node:worker_threads").threadId);

/** For a helper, before it uses any zone. */
export function holdAs(holder: number): void {
  own = holder;
}
