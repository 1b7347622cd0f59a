import type calculateSlot from "@redis/client/dist/lib/utils/calculate-slot.js";
import { loadPackage } from "../../../packages.js";
import { type Bytes, LuaTable, type LuaValue } from "../../../vm/index.js";
import { packageArgument, type Reply } from "../codec.js";
import { hostOf, type Node, nodeAt } from "./config.js";

const SLOT_COUNT = 16384;

let hashSlot: typeof calculateSlot.default | undefined;

export function slotOf(key: Bytes): number {
  hashSlot ??= loadPackage<typeof calculateSlot>("@redis/client/dist/lib/utils/calculate-slot.js").default;
  return hashSlot(packageArgument(key));
}

/** The items of a list that Redis sent; none for any other reply. */
export const itemsOf = (reply: Reply | LuaValue): readonly LuaValue[] => (reply instanceof LuaTable ? reply.array : []);

/** A node that does not know its own address, or another's, leaves it out: it is then that of the node that was asked. */
export const announcedNode = (host: LuaValue, port: number | Bytes, asked: Node): Node =>
  nodeAt(typeof host === "string" && host !== "" && host !== "?" ? host : hostOf(asked), port);

export interface Shard {
  /** The master's. */
  readonly id: Bytes;
  readonly master: Node;
  readonly replicas: readonly Node[];
}

/** Which nodes there are, and which serve each slot. */
export class Topology {
  /** In the order of their ids. A master with no slots is among them, since it holds keys while its first slot moves in. */
  readonly shards: Shard[];
  private readonly owners = new Array<Shard | undefined>(SLOT_COUNT).fill(undefined);

  /** `slots` and `nodes` are what `source` answered to CLUSTER SLOTS and CLUSTER NODES. */
  constructor(source: Node, slots: Reply, nodes: Reply) {
    const shards = new Map<Bytes, Shard>();
    for (const range of itemsOf(slots)) {
      const [first, last, ...members] = itemsOf(range);
      const [master, ...replicas] = members
        .map(itemsOf)
        .map(([host, port]) => announcedNode(host, Number(port), source));
      const id = String(itemsOf(members[0])[2] ?? master);
      const shard = shards.get(id) ?? { id, master, replicas };
      shards.set(id, shard);
      this.owners.fill(shard, Number(first), Number(last) + 1);
    }
    for (const line of typeof nodes === "string" ? nodes.split("\n") : []) {
      const [, id, host, port] =
        /^(\w+) (\S*):(\d+)@\S* (?:myself,)?master(?:,nofailover)? .* connected/.exec(line) ?? [];
      if (id !== undefined && !shards.has(id))
        shards.set(id, { id, master: announcedNode(host, port, source), replicas: [] });
    }
    this.shards = [...shards.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  get masters(): Node[] {
    return this.shards.map(({ master }) => master);
  }

  get nodes(): Node[] {
    return this.shards.flatMap(({ master, replicas }) => [master, ...replicas]);
  }

  /** For a slot that has no owner it is any shard, which will say so or know better. */
  ownerOf(slot: number): Shard {
    return this.owners[slot] ?? this.shards[0];
  }

  /** Follows a MOVED, until the whole is read again. */
  assign(slot: number, master: Node): void {
    this.owners[slot] = this.shards.find((shard) => shard.master === master) ?? { id: "", master, replicas: [] };
  }
}
