import { Allocator } from "./allocator.js";
import { CAPACITY, HASH_SEED, layoutOf, RECENCY } from "./layout.js";
import { SharedMemory } from "./memory.js";
import { makeEmpty } from "./ring.js";

export const MIN_ZONE_BYTES = 8 * 1024;
/** With its tables, a zone must fit in one Buffer. */
export const MAX_ZONE_BYTES = 3 * 1024 ** 3;

/** nginx keeps a zone's own header and its name in two chunks of these sizes. */
const RESERVED_CHUNKS = [128, 32];

/** The memory of one empty dictionary. Any number of runtimes and worker threads may be given the same one. */
export function createZone(bytes: number): SharedArrayBuffer {
  if (!(bytes >= MIN_ZONE_BYTES && bytes <= MAX_ZONE_BYTES)) {
    throw new RangeError(`the size of a shared dictionary must be from 8k to 3072m, not ${bytes} bytes`);
  }
  const layout = layoutOf(bytes);
  const buffer = new SharedArrayBuffer(4 * layout.totalWords);
  const memory = new SharedMemory(buffer, 0);
  const allocator = new Allocator(memory, layout);
  memory.writeDouble(CAPACITY, bytes);
  // Clients who choose the keys cannot make them collide.
  memory.write(HASH_SEED, Math.random() * 2 ** 32);
  makeEmpty(memory, RECENCY);
  allocator.format();
  for (const size of RESERVED_CHUNKS) allocator.allocate(size);
  memory.commit();
  return buffer;
}

/** Call it once a worker thread has ended: if it or a helper held the zone's lock, this undoes the change and unlocks. */
export function releaseLockOf(zone: SharedArrayBuffer, threadId: number): void {
  const memory = new SharedMemory(zone, threadId);
  if (memory.isLocked) memory.unlock();
}

/** An independent zone with the same contents. */
export function copyZone(zone: SharedArrayBuffer): SharedArrayBuffer {
  const memory = new SharedMemory(zone);
  memory.lock();
  try {
    const copy = zone.slice(0);
    new SharedMemory(copy).unlock();
    return copy;
  } finally {
    memory.unlock();
  }
}
