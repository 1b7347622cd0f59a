import { Entries, MISSING } from "../../../runtime/shared/entries.js";
import { SharedMemory } from "../../../runtime/shared/memory.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Peer } from "./peer.js";

const FIELDS = ["currentWeight", "effectiveWeight", "active", "fails", "failedAt", "checkedAt"] as const;

const numbers = new Float64Array(FIELDS.length);
const bytes = Buffer.from(numbers.buffer);

/** Workers may get a name's addresses in different orders, so a peer's place in its list would not do. */
const keyOf = ({ server, name }: Peer): Bytes => `${server.index} ${name}`;

/** The records of an upstream's peers, in memory that all workers share. */
export class PeerZone {
  private readonly memory: SharedMemory;
  private readonly entries: Entries;

  constructor(zone: SharedArrayBuffer) {
    this.memory = new SharedMemory(zone);
    this.entries = new Entries(this.memory);
  }

  /** Runs a step on the peers' shared records, while no other worker does. */
  update<Result>(peers: readonly Peer[], step: () => Result): Result {
    this.memory.lock();
    try {
      for (const peer of peers) this.load(peer);
      const result = step();
      for (const peer of peers) this.store(peer);
      return result;
    } finally {
      this.memory.unlock();
    }
  }

  private load(peer: Peer): void {
    const entry = this.entries.find(keyOf(peer));
    if (entry === MISSING) return;
    bytes.write(this.entries.valueOf(entry) as Bytes, "latin1");
    for (const [index, field] of FIELDS.entries()) peer[field] = numbers[index];
  }

  private store(peer: Peer): void {
    const entry = this.entries.find(keyOf(peer));
    for (const [index, field] of FIELDS.entries()) numbers[index] = peer[field];
    if (entry !== MISSING) this.entries.remove(entry);
    this.entries.insert(keyOf(peer), bytes.toString("latin1"));
    this.memory.commit();
  }
}
