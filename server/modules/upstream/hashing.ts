// From a key to an upstream's peers, in the order to try them. Each agrees with nginx, so that caches stay warm.

import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import type { UpstreamServer } from "./directives.js";
import type { Peer } from "./peer.js";

/** Gives candidates without end. It is told each time whether one of the last was used. */
export type Candidates = Generator<readonly Peer[], never, boolean>;

export type Hashing = (key: Bytes) => Candidates;

const POINTS_PER_WEIGHT = 160;

const crc32 = (text: Bytes): number => process.getBuiltinModule("node:zlib").crc32(bufferFromBytes(text));

export function byWeight(peers: readonly Peer[], hash: number): Peer {
  let rest = hash % peers.reduce((sum, { server }) => sum + server.weight, 0);
  return peers.find(({ server }) => (rest -= server.weight) < 0) ?? peers[0];
}

/** The key is an address's bytes. Of an IPv4 address, only the network counts. */
export const addressHash = (peers: readonly Peer[]): Hashing =>
  function* (key) {
    const bytes = bufferFromBytes(key.length === 4 ? key.slice(0, 3) : key);
    for (let hash = 89; ;) {
      for (const byte of bytes) hash = (hash * 113 + byte) % 6271;
      yield [byWeight(peers, hash)];
    }
  };

export const plainHash = (peers: readonly Peer[]): Hashing =>
  function* (key) {
    for (let round = 0, hash = 0; ; round++) {
      hash += (crc32(`${round || ""}${key}`) >>> 16) & 0x7fff;
      yield [byWeight(peers, hash)];
    }
  };

/** Ketama: each server's name has points on a ring, and a key goes to the addresses of the next point. */
export function consistentHash(peers: readonly Peer[]): Hashing {
  const points = new Map<number, readonly Peer[]>();
  for (const server of new Set(peers.map((peer) => peer.server))) {
    const namesakes = peers.filter((peer) => peer.server.name === server.name);
    for (const point of pointsOf(server)) points.set(point, namesakes);
  }
  const ring = [...points].sort(([one], [other]) => one - other);
  return function* (key) {
    const hash = crc32(key);
    let index = 0;
    for (let last = ring.length; index < last;) {
      const middle = (index + last) >>> 1;
      if (ring[middle][0] < hash) index = middle + 1;
      else last = middle;
    }
    for (;;) {
      const wasUsed = yield ring[index % ring.length][1];
      if (!wasUsed) index++;
    }
  };
}

function pointsOf({ name, weight }: UpstreamServer): number[] {
  const [, socket, host, port = ""] = /^(?:unix:(.*)|(.*?)(?::(\d+))?)$/s.exec(name) ?? [];
  const previous = Buffer.alloc(4);
  return Array.from({ length: weight * POINTS_PER_WEIGHT }, () => {
    previous.writeUInt32LE(crc32(`${socket ?? host}\0${port}${previous.toString("latin1")}`));
    return previous.readUInt32LE();
  });
}
