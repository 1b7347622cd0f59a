import type { Bytes } from "../../../vm/index.js";
import type { Node } from "./config.js";
import type { SlotCommand } from "./slot-command.js";

/** The commands of one slot in a wave. */
interface Lane {
  readonly node: Node;
  readonly isAsking: boolean;
  isClosed: boolean;
  /** For each key of a command that has several: all of them, as one text. */
  keySets?: Map<Bytes, Bytes>;
}

/**
 * Commands that may be sent together without losing their order. A node runs its share in order, but may refuse some,
 * which then come again. So a command waits for a later wave if it could run while an earlier one on its keys is refused.
 */
export class Wave {
  readonly byNode = new Map<Node, SlotCommand[]>();
  /** How many were not let in. */
  held = 0;
  private readonly lanes = new Map<number, Lane>();

  /** Offer the commands in their order. */
  offer(command: SlotCommand, node: Node): void {
    const isAsking = command.redirection?.isAsking ?? false;
    let lane = this.lanes.get(command.slot);
    if (lane === undefined) this.lanes.set(command.slot, (lane = { node, isAsking, isClosed: false }));
    lane.isClosed ||= lane.node !== node || lane.isAsking !== isAsking || !claimKeys(lane, command.keys);
    if (lane.isClosed) this.held++;
    else if (this.byNode.has(node)) this.byNode.get(node)!.push(command);
    else this.byNode.set(node, [command]);
  }
}

/** While a slot moves, a command whose keys are on both sides is refused, though one with only some of them runs. */
function claimKeys(lane: Lane, keys: readonly Bytes[]): boolean {
  if (keys.length < 2) return !lane.keySets?.has(keys[0]);
  const keySets = (lane.keySets ??= new Map());
  const keySet = JSON.stringify(keys);
  if (keys.some((key) => (keySets.get(key) ?? keySet) !== keySet)) return false;
  for (const key of keys) keySets.set(key, keySet);
  return true;
}
