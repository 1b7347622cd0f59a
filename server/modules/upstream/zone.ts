import type { WorkerIdentity } from "../../../runtime/request/runtime.js";
import { Entries, MISSING } from "../../../runtime/shared/entries.js";
import { RECENCY } from "../../../runtime/shared/layout.js";
import { SharedMemory } from "../../../runtime/shared/memory.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Peer } from "./peer.js";

const FIELDS = ["currentWeight", "effectiveWeight", "fails", "failedAt", "checkedAt"] as const;
const IS_DOWN = FIELDS.length;
/** Each worker has a count of its own requests, so that those of a killed one go when its successor writes there. */
const ACTIVE = IS_DOWN + 1;

/** Workers may get a name's addresses in different orders, so a peer's place in its list would not do. */
const keyOf = ({ server, name }: Peer): Bytes => `${server.index} ${name}`;

/** The records of an upstream's peers, in memory that all workers share. */
export class PeerZone {
  private readonly memory: SharedMemory;
  private readonly entries: Entries;
  private readonly numbers: Float64Array;
  private readonly bytes: Buffer;
  private readonly ownPlace: number;

  constructor(zone: SharedArrayBuffer, { id, count }: WorkerIdentity = { id: 0, count: 1 }) {
    this.memory = new SharedMemory(zone);
    this.entries = new Entries(this.memory);
    // The last place is for a thread that is none of the workers.
    this.numbers = new Float64Array(ACTIVE + count + 1);
    this.bytes = Buffer.from(this.numbers.buffer);
    this.ownPlace = ACTIVE + (id >= 0 && id < count ? id : count);
  }

  /** Brings the peers up to date. */
  refresh(peers: readonly Peer[]): void {
    this.update([], () => peers.forEach((peer) => this.load(peer)));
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

  /** Puts the peer's record into `numbers`, and gives its entry. */
  private read(peer: Peer): number {
    const entry = this.entries.find(keyOf(peer));
    if (entry === MISSING) this.numbers.fill(0);
    else this.bytes.write(this.entries.valueOf(entry) as Bytes, "latin1");
    return entry;
  }

  private load(peer: Peer): void {
    const { numbers } = this;
    if (this.read(peer) === MISSING) return;
    for (const [index, field] of FIELDS.entries()) peer[field] = numbers[index];
    peer.isDown = numbers[IS_DOWN] === 1;
    peer.activeElsewhere = -numbers[this.ownPlace];
    for (let place = ACTIVE; place < numbers.length; place++) peer.activeElsewhere += numbers[place];
  }

  private store(peer: Peer): void {
    const { numbers } = this;
    const entry = this.read(peer);
    for (const [index, field] of FIELDS.entries()) numbers[index] = peer[field];
    numbers[IS_DOWN] = Number(peer.isDown);
    numbers[this.ownPlace] = peer.activeHere;
    if (entry !== MISSING) this.entries.remove(entry);
    // In a full zone, the oldest records are those of addresses that a name no longer has.
    while (this.entries.insert(keyOf(peer), this.bytes.toString("latin1")) === MISSING) {
      this.entries.remove(this.entries.newerThan(RECENCY));
    }
    this.memory.commit();
  }
}
