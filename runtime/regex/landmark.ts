// `indexOf` finds one byte many times faster than a RegExp scans. If every match must hold a certain byte, such as the
// `@` of an address, then none begins long before the first of them, and a search can skip ahead.

import type { Bytes } from "../vm/index.js";
import { type Reach, reachOf } from "./reach.js";
import { type Node, sequenceOf } from "./syntax/tree.js";

/** The usual bytes of text and markup, the most frequent first. */
const FREQUENT = ' etaoinsrlhdcumpfgwyb.,"/v01k=<>';

/** How far it looks back from the byte for the earliest start. Over a few bytes, the search itself is quicker. */
const SHORTEST_WALK = 16;
const LONGEST_WALK = 256;
/** After a skip shorter than this, which has not paid, so many searches go without. */
const WORTHWHILE_SKIP = 24;
const PAUSE = 15;

/** The parts that every match goes through, in their order. */
function stepsOf(node: Node): Node[] {
  if (node.kind === "sequence") return node.items.flatMap(stepsOf);
  if (node.kind === "capture" || node.kind === "atomic") return stepsOf(node.body);
  if (node.kind === "repeat" && node.min > 0 && node.body.kind === "set") {
    return [node.body, { ...node, min: 0, max: node.max - 1 }];
  }
  return [node];
}

/** The byte, if the node matches only that. */
function byteOf(node: Node): Bytes | undefined {
  if (node.kind !== "set" || node.set.ranges.length !== 1) return undefined;
  const [[first, last]] = node.set.ranges;
  return first === last && first <= 0xff ? String.fromCharCode(first) : undefined;
}

function rarityOf(node: Node): number {
  const byte = byteOf(node);
  if (byte === undefined) return -1;
  return FREQUENT.includes(byte) ? FREQUENT.indexOf(byte) : FREQUENT.length;
}

/** For subjects in which each byte is a character. */
export class Landmark {
  private readonly mayPrecede = new Uint8Array(256);
  private readonly farthest: number;
  private pause = 0;

  /** Takes the rarest of the bytes that a match must hold, if there is one. */
  static of(root: Node): Landmark | undefined {
    const steps = stepsOf(root);
    const rarities = steps.map(rarityOf);
    const best = rarities.indexOf(rarities.reduce((one, other) => Math.max(one, other), 0));
    return best < 0 ? undefined : new Landmark(byteOf(steps[best])!, reachOf(sequenceOf(steps.slice(0, best))));
  }

  private constructor(
    private readonly byte: Bytes,
    before: Reach,
  ) {
    for (const [first, last] of before.set.rangesUpTo(0xff)) this.mayPrecede.fill(1, first, last + 1);
    this.farthest = before.length;
  }

  /** A position from `start` on before which no match begins; -1 if there is no match at all. */
  skip(subject: Bytes, start: number): number {
    if (this.pause > 0) {
      this.pause--;
      return start;
    }
    const earliest = this.earliestStart(subject, start);
    if (earliest >= 0 && earliest - start < WORTHWHILE_SKIP) this.pause = PAUSE;
    return earliest;
  }

  /** `skip`, without its pauses. */
  earliestStart(subject: Bytes, start: number): number {
    const found = subject.indexOf(this.byte, start);
    if (found >= 0 && this.farthest < SHORTEST_WALK) return Math.max(found - this.farthest, start);
    let position = found;
    while (position > start && found - position < this.farthest) {
      if (this.mayPrecede[subject.charCodeAt(position - 1)] === 0) break;
      if (found - position === LONGEST_WALK) return start;
      position--;
    }
    return position;
  }
}
