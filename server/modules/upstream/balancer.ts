// Which peer a request goes to, and which next, by nginx's rules.

import type { Bytes } from "../../../runtime/vm/index.js";
import type { Balancing } from "./directives.js";
import { addressHash, byWeight, type Candidates, consistentHash, type Hashing, plainHash } from "./hashing.js";
import type { Peer } from "./peer.js";
import type { PeerZone } from "./zone.js";

const HASHINGS: Partial<Record<Balancing["kind"], (peers: readonly Peer[]) => Hashing>> = {
  ip_hash: addressHash,
  hash: plainHash,
  consistent: consistentHash,
};

/** After a hash has named this many peers that cannot be used, round robin takes over. */
const MAX_MISSES = 20;

/** An upstream's peers, arranged for choosing among them. */
export class Balancer {
  readonly primary: readonly Peer[];
  readonly backups: readonly Peer[];
  readonly hashing: Hashing | undefined;

  constructor(
    readonly peers: readonly Peer[],
    readonly kind: Balancing["kind"],
    private readonly zone?: PeerZone,
  ) {
    this.primary = peers.filter(({ server }) => !server.backup);
    this.backups = peers.filter(({ server }) => server.backup);
    this.hashing = this.primary.length > 0 ? HASHINGS[kind]?.(this.primary) : undefined;
  }

  /** How many peers a request may try. In a zone, Lua of another worker may have put some down or up. */
  get tries(): number {
    this.zone?.refresh(this.peers);
    return this.peers.reduce((count, { isDown }) => count + (isDown ? 0 : 1), 0);
  }

  /** Runs a step that reads or changes the peers' records. */
  update<Result>(peers: readonly Peer[], step: () => Result): Result {
    return this.zone ? this.zone.update(peers, step) : step();
  }
}

/** One request's course through a balancer's peers. Each that `take` gives must be given to `release`. */
export class Selection {
  /** It counts the try that is under way. */
  triesLeft: number;
  private readonly tried: Peer[] = [];
  private readonly candidates: Candidates | undefined;
  private misses = 0;
  private isOnBackups = false;

  /** With an empty `key` the peers take turns. A `maxTries` of 0 is no limit. */
  constructor(
    private readonly balancer: Balancer,
    key: Bytes,
    maxTries: number,
  ) {
    this.triesLeft = Math.min(balancer.tries, maxTries || Infinity);
    this.candidates = key === "" ? undefined : balancer.hashing?.(key);
  }

  take(now: number): Peer | undefined {
    const { peers } = this.balancer;
    return this.balancer.update(peers, () => {
      const peer = this.isLone ? peers.find((lone) => lone.isAvailable(now)) : this.choose(now);
      peer?.take(now);
      if (peer) this.tried.push(peer);
      return peer;
    });
  }

  /** True if the failure puts the peer to rest. */
  release(peer: Peer, hasFailed: boolean, now: number): boolean {
    this.triesLeft--;
    const counts = hasFailed && !this.isLone;
    this.balancer.update([peer], () => (counts ? peer.fail(now) : peer.succeed()));
    return counts && peer.hasFailedTooOften;
  }

  /** A lone peer is never given up on. */
  private get isLone(): boolean {
    return this.balancer.peers.length === 1;
  }

  private choose(now: number): Peer | undefined {
    const { primary, backups } = this.balancer;
    const peer = this.isOnBackups ? undefined : (this.byHash(now) ?? this.inTurn(primary, now));
    if (peer) return peer;
    this.isOnBackups = true;
    return this.inTurn(backups, now);
  }

  private byHash(now: number): Peer | undefined {
    for (let wasUsed = true; this.candidates && this.misses <= MAX_MISSES; this.misses++, wasUsed = false) {
      const usable = this.usable(this.candidates.next(wasUsed).value, now);
      if (usable.length > 0) return breakTie(usable);
    }
    return undefined;
  }

  private inTurn(peers: readonly Peer[], now: number): Peer | undefined {
    const usable = this.usable(peers, now);
    if (usable.length === 0) return undefined;
    switch (this.balancer.kind) {
      case "least_conn":
        return breakTie(leastBusy(usable));
      case "random":
        return atRandom(usable);
      case "random_two":
        return betterOfTwo(usable);
      default:
        return roundRobin(usable);
    }
  }

  private usable(peers: readonly Peer[], now: number): Peer[] {
    return peers.filter((peer) => !this.tried.includes(peer) && peer.isAvailable(now));
  }
}

function leastBusy(peers: readonly Peer[]): Peer[] {
  const load = ({ active, server }: Peer) => active / server.weight;
  const least = Math.min(...peers.map(load));
  return peers.filter((peer) => load(peer) === least);
}

const atRandom = (peers: readonly Peer[]): Peer => byWeight(peers, Math.floor(Math.random() * 2 ** 48));

function betterOfTwo(peers: readonly Peer[]): Peer {
  const first = atRandom(peers);
  const others = peers.filter((peer) => peer !== first);
  return others.length === 0 ? first : leastBusy([first, atRandom(others)])[0];
}

const breakTie = (peers: readonly Peer[]): Peer => (peers.length === 1 ? peers[0] : roundRobin(peers));

/** Smooth and weighted: every peer gains its weight, and the one that is ahead pays for them all. */
function roundRobin(peers: readonly Peer[]): Peer {
  let best = peers[0];
  let total = 0;
  for (const peer of peers) {
    peer.currentWeight += peer.effectiveWeight;
    total += peer.effectiveWeight;
    if (peer.effectiveWeight < peer.server.weight) peer.effectiveWeight++;
    if (peer.currentWeight > best.currentWeight) best = peer;
  }
  best.currentWeight -= total;
  return best;
}
