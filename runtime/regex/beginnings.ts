import { CharSet } from "./syntax/char-set.js";
import type { Node } from "./syntax/tree.js";

const NEWLINE = CharSet.of(0x0a);

/** The characters that can come next where `node` matches, given those that can come next after it. */
export function firstCharacters(node: Node, after: CharSet): CharSet {
  switch (node.kind) {
    case "set":
      return node.set;
    case "anchor":
      if (node.anchor === "end") return CharSet.NONE;
      return node.anchor === "endOrFinalNewline" || node.anchor === "lineEnd" ? NEWLINE : after;
    case "sequence": {
      const firstSet = node.items.findIndex((item) => item.kind === "set");
      const leading = firstSet < 0 ? node.items : node.items.slice(0, firstSet + 1);
      return leading.reduceRight((next, item) => firstCharacters(item, next), after);
    }
    case "choice":
      return CharSet.union(node.branches.map((branch) => firstCharacters(branch, after)));
    case "capture":
    case "atomic":
      return firstCharacters(node.body, after);
    case "repeat": {
      const first = firstCharacters(node.body, after);
      return node.min === 0 ? CharSet.union([first, after]) : first;
    }
    case "look":
    case "restart":
      return after;
    default:
      return CharSet.ALL;
  }
}

/** Whether the node can match only at the start of the subject or of the search. */
export function isAnchored(node: Node): boolean {
  switch (node.kind) {
    case "anchor":
      return node.anchor === "start" || node.anchor === "searchStart";
    case "sequence":
      return node.items.length > 0 && isAnchored(node.items[0]);
    case "choice":
      return node.branches.every(isAnchored);
    case "capture":
    case "atomic":
      return isAnchored(node.body);
    default:
      return false;
  }
}
