import { CharSet } from "./syntax/char-set.js";
import type { Node } from "./syntax/tree.js";

/** What a part of a pattern may consume or look at: which bytes, and how many at most. */
export interface Reach {
  readonly set: CharSet;
  readonly length: number;
}

const NOTHING: Reach = { set: CharSet.NONE, length: 0 };

function joined(parts: readonly Reach[], combine: (one: number, other: number) => number): Reach {
  const length = parts.reduce((total, part) => combine(total, part.length), 0);
  return { set: CharSet.union(parts.map(({ set }) => set)), length };
}

export function reachOf(node: Node): Reach {
  switch (node.kind) {
    case "set":
      return { set: node.set, length: 1 };
    case "anchor":
    case "restart":
      return NOTHING;
    case "capture":
    case "atomic":
      return reachOf(node.body);
    case "sequence":
      return joined(node.items.map(reachOf), (one, other) => one + other);
    case "choice":
    case "look":
      return joined(node.branches.map(reachOf), Math.max);
    case "repeat": {
      const { set, length } = reachOf(node.body);
      return { set, length: length * node.max || 0 };
    }
    default:
      return { set: CharSet.ALL, length: Infinity };
  }
}
