// A subject that is too long for one bounded search can often be searched a window at a time. The pattern is rewritten so
// that any attempt which reaches the window's end succeeds there. A match that ends earlier is therefore the true one.

import type { Bytes } from "../vm/index.js";
import { BoundedSearch } from "./bounded-search.js";
import type { MatchLimits } from "./matcher.js";
import { Program } from "./program.js";
import { type Reach, reachOf } from "./reach.js";
import { CharSet } from "./syntax/char-set.js";
import { choiceOf, type Node, type Pattern, type Repeat, sequenceOf, setNode } from "./syntax/tree.js";

/**
 * So many bytes at a pattern's start stay as they are, which lets V8 skip ahead to them. An attempt that begins this
 * close to a window's end may thus fail wrongly, and the next window makes it again.
 */
const OVERLAP = 8;

const FIRST_WINDOW = 255;
const SMALLEST_WINDOW = 31;

const END: Node = { kind: "anchor", anchor: "end" };

class Unfit {}

/** A rewritten node, and how many bytes are sure to be left in the window after it. */
type Rewritten = readonly [node: Node, room: number];

const orEnd = (node: Node): Node => choiceOf([node, END]);

/** For a node that stays as it is: wherever it could read up to the window's last byte, the attempt goes to the end. */
function unlessNearEnd(node: Node, { set, length }: Reach): Node {
  const upTo = (members: CharSet, max: number): Node => ({
    kind: "repeat",
    body: setNode(members),
    min: 0,
    max,
    greedy: true,
  });
  return choiceOf([sequenceOf([upTo(set, length), upTo(CharSet.ALL, 1), END]), node]);
}

function rewriteRepeat(repeat: Repeat, room: number, pattern: Pattern): Rewritten {
  const { body, min, max } = repeat;
  if (body.kind === "set") {
    const cutShort = min > 1 ? sequenceOf([{ ...repeat, min: 0, max: min - 1 }, END]) : END;
    return [room >= min ? repeat : choiceOf([repeat, cutShort]), Math.max(room - max, 0)];
  }
  if (min > 1) return [unlessNearEnd(repeat, reachOf(repeat)), 0];
  // A pass need not begin at the end: what follows the loop succeeds there.
  const loop: Node = { ...repeat, body: rewrite(body, 1, pattern)[0] };
  return [room >= min ? loop : orEnd(loop), 0];
}

function rewrite(node: Node, room: number, pattern: Pattern): Rewritten {
  switch (node.kind) {
    case "set":
      return room > 0 ? [node, room - 1] : [orEnd(node), 0];
    case "anchor":
      return [room > 0 ? node : orEnd(node), room];
    case "capture": {
      const [body, left] = rewrite(node.body, room, pattern);
      return [{ ...node, body }, left];
    }
    case "sequence": {
      const items: Node[] = [];
      for (const item of node.items) [items[items.length], room] = rewrite(item, room, pattern);
      return [sequenceOf(items), room];
    }
    case "choice": {
      const branches = node.branches.map((branch) => rewrite(branch, room, pattern));
      const left = branches.reduce((least, [, after]) => Math.min(least, after), room);
      return [choiceOf(branches.map(([branch]) => branch)), left];
    }
    case "repeat":
      return rewriteRepeat(node, room, pattern);
    case "look": {
      const reach = reachOf(node);
      return room > reach.length + 1 ? [node, room] : [unlessNearEnd(node, reach), 0];
    }
    case "backreference":
      return [unlessNearEnd(node, reachOf(pattern.groupBodies[node.target.groups[0]])), 0];
    default:
      throw new Unfit();
  }
}

/** `$` also holds before a final line break, so the window's last byte is in doubt too. */
const endsInside = (match: RegExpExecArray, end: number): boolean => match.index + match[0].length < end - 1;

const doubled = (size: number): number => 2 * size + 1;

export class WindowedSearch {
  /** Nothing for a pattern that cannot be rewritten, such as one with an atomic group. */
  static of(pattern: Pattern, anchored: boolean, firstWindow = FIRST_WINDOW): WindowedSearch | undefined {
    const run = anchored ? undefined : new Program(pattern).leadingRun();
    let root: Node;
    try {
      [root] = rewrite(pattern.root, OVERLAP, pattern);
    } catch (thrown) {
      if (thrown instanceof Unfit) return undefined;
      throw thrown;
    }
    const attempt = BoundedSearch.of({ ...pattern, root }, true);
    // Like the Matcher, it makes no attempt from inside a leading run.
    if (run) root = sequenceOf([{ kind: "look", behind: true, negated: true, branches: [setNode(run.set)] }, root]);
    const scan = anchored ? undefined : BoundedSearch.of({ ...pattern, root }, false);
    const whole = BoundedSearch.of(pattern, true);
    return attempt && whole && new WindowedSearch(whole, attempt, scan, run?.set, firstWindow);
  }

  private constructor(
    /** The pattern as it is, at one position of the whole subject. */
    private readonly whole: BoundedSearch,
    /** At one position, which allows a far larger window. */
    private readonly attempt: BoundedSearch,
    /** At each position of a window; an anchored pattern has none. */
    private readonly scan: BoundedSearch | undefined,
    private readonly leadingSet: CharSet | undefined,
    private readonly firstWindow: number,
  ) {}

  /** The first match from `start` on, or else the position from which another way of searching has to go on. */
  search(subject: Bytes, start: number, limits: MatchLimits): RegExpExecArray | number {
    const { scan, leadingSet } = this;
    if (scan === undefined) return this.matchAt(subject, start, limits) || start;
    if (start > 0 && leadingSet?.has(subject.charCodeAt(start - 1))) {
      const match = this.matchAt(subject, start, limits);
      if (match !== false) return match ?? start;
    }
    let size = this.firstWindow;
    while (!scan.allows(size, limits)) if ((size >>= 1) < SMALLEST_WINDOW) return start;
    while (start + size < subject.length) {
      const end = start + size;
      const candidate = scan.run(subject.slice(0, end), start, limits);
      if (candidate === undefined || candidate.index > end - OVERLAP) {
        start = end - OVERLAP;
        if (scan.allows(doubled(size), limits)) size = doubled(size);
        continue;
      }
      const match = endsInside(candidate, end) ? candidate : this.matchAt(subject, candidate.index, limits);
      if (match !== false) return match ?? candidate.index;
      start = candidate.index + 1;
    }
    return start;
  }

  /** False if there is none; nothing if no window can tell. */
  private matchAt(subject: Bytes, start: number, limits: MatchLimits): RegExpExecArray | false | undefined {
    const { attempt, whole } = this;
    for (let size = this.firstWindow; ; size = doubled(size)) {
      const isLast = start + size >= subject.length;
      // The bound for the whole subject is charged in full, so a short match is first sought in a window.
      if ((isLast || size > this.firstWindow) && whole.allows(subject.length - start, limits)) {
        return whole.run(subject, start, limits) ?? false;
      }
      if (isLast || !attempt.allows(size, limits)) return undefined;
      const match = attempt.run(subject.slice(0, start + size), start, limits);
      if (match === undefined) return false;
      if (endsInside(match, start + size)) return match;
    }
  }
}
