// From a key to an upstream's servers, in the order to try them. Each agrees with nginx, so that caches stay warm.

import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import type { Peer } from "./directives.js";

export type Hashing<Server> = (key: Bytes) => Iterable<Server>;

/** After this many servers that cannot be used, round robin takes over. */
const MAX_CHOICES = 21;
const POINTS_PER_WEIGHT = 160;

const crc32 = (text: Bytes): number => process.getBuiltinModule("node:zlib").crc32(bufferFromBytes(text));

function byWeight<Server extends Peer>(servers: readonly Server[], hash: number): Server {
  let rest = hash % servers.reduce((sum, { weight }) => sum + weight, 0);
  return servers.find(({ weight }) => (rest -= weight) < 0) ?? servers[0];
}

/** The key is an address's bytes. Of an IPv4 address, only the network counts. */
export const addressHash = <Server extends Peer>(servers: readonly Server[]): Hashing<Server> =>
  function* (key) {
    const bytes = bufferFromBytes(key.length === 4 ? key.slice(0, 3) : key);
    for (let choice = 0, hash = 89; choice < MAX_CHOICES; choice++) {
      for (const byte of bytes) hash = (hash * 113 + byte) % 6271;
      yield byWeight(servers, hash);
    }
  };

export const plainHash = <Server extends Peer>(servers: readonly Server[]): Hashing<Server> =>
  function* (key) {
    for (let choice = 0, hash = 0; choice < MAX_CHOICES; choice++) {
      hash += (crc32(`${choice || ""}${key}`) >>> 16) & 0x7fff;
      yield byWeight(servers, hash);
    }
  };

/** Ketama: each server has points on a ring, and a key goes to the next point. */
export function consistentHash<Server extends Peer>(servers: readonly Server[]): Hashing<Server> {
  const ring = servers.flatMap((server) => pointsOf(server).map((point) => ({ point, server })));
  ring.sort((one, other) => one.point - other.point);
  return function* (key) {
    const hash = crc32(key);
    let first = 0;
    for (let last = ring.length; first < last;) {
      const middle = (first + last) >>> 1;
      if (ring[middle].point < hash) first = middle + 1;
      else last = middle;
    }
    for (let choice = 0; choice < MAX_CHOICES; choice++) yield ring[(first + choice) % ring.length].server;
  };
}

function pointsOf({ name, weight }: Peer): number[] {
  const [, socket, host, port = ""] = /^(?:unix:(.*)|(.*?)(?::(\d+))?)$/s.exec(name) ?? [];
  const previous = Buffer.alloc(4);
  return Array.from({ length: weight * POINTS_PER_WEIGHT }, () => {
    previous.writeUInt32LE(crc32(`${socket ?? host}\0${port}${previous.toString("latin1")}`));
    return previous.readUInt32LE();
  });
}
