// A subject that is too long for one bounded search can often be searched a window at a time. The pattern is rewritten so
// that any attempt which reaches the window's end succeeds there. A match that ends earlier is therefore the true one.

import type { Bytes } from "../vm/index.js";
import { BoundedSearch } from "./bounded-search.js";
import type { MatchLimits } from "./matcher.js";
import { Program } from "./program.js";
import type { CharSet } from "./syntax/char-set.js";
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

function rewriteRepeat(repeat: Repeat, room: number): Rewritten {
  const { body, min, max } = repeat;
  if (body.kind === "set") {
    const cutShort = min > 1 ? sequenceOf([{ ...repeat, min: 0, max: min - 1 }, END]) : END;
    return [room >= min ? repeat : choiceOf([repeat, cutShort]), Math.max(room - max, 0)];
  }
  if (min > 1) throw new Unfit();
  // A pass need not begin at the end: what follows the loop succeeds there.
  const loop: Node = { ...repeat, body: rewrite(body, 1)[0] };
  return [room >= min ? loop : orEnd(loop), 0];
}

function rewrite(node: Node, room: number): Rewritten {
  switch (node.kind) {
    case "set":
      return room > 0 ? [node, room - 1] : [orEnd(node), 0];
    case "anchor":
      return [room > 0 ? node : orEnd(node), room];
    case "capture": {
      const [body, left] = rewrite(node.body, room);
      return [{ ...node, body }, left];
    }
    case "sequence": {
      const items: Node[] = [];
      for (const item of node.items) [items[items.length], room] = rewrite(item, room);
      return [sequenceOf(items), room];
    }
    case "choice": {
      const branches = node.branches.map((branch) => rewrite(branch, room));
      const left = branches.reduce((least, [, after]) => Math.min(least, after), room);
      return [choiceOf(branches.map(([branch]) => branch)), left];
    }
    case "repeat":
      return rewriteRepeat(node, room);
    default:
      throw new Unfit();
  }
}

/** `$` also holds before a final line break, so the window's last byte is in doubt too. */
const endsInside = (match: RegExpExecArray, end: number): boolean => match.index + match[0].length < end - 1;

const doubled = (size: number): number => 2 * size + 1;

export class WindowedSearch {
  /** Nothing for a pattern that cannot be rewritten, such as one that looks around. */
  static of(pattern: Pattern, anchored: boolean, firstWindow = FIRST_WINDOW): WindowedSearch | undefined {
    const run = anchored ? undefined : new Program(pattern).leadingRun();
    if (run?.min === 0) return undefined;
    let root: Node;
    try {
      [root] = rewrite(pattern.root, OVERLAP);
    } catch (thrown) {
      if (thrown instanceof Unfit) return undefined;
      throw thrown;
    }
    // Like the Matcher, it makes no attempt from inside a leading run.
    if (run) root = sequenceOf([{ kind: "look", behind: true, negated: true, branches: [setNode(run.set)] }, root]);
    const attempt = BoundedSearch.of({ ...pattern, root }, true);
    const scan = anchored ? undefined : BoundedSearch.of({ ...pattern, root }, false);
    return attempt && new WindowedSearch(attempt, scan, run?.set, firstWindow);
  }

  private constructor(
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
    if (start > 0 && leadingSet?.has(subject.charCodeAt(start - 1))) return start;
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
    const { attempt } = this;
    for (
      let size = this.firstWindow;
      start + size < subject.length && attempt.allows(size, limits);
      size = doubled(size)
    ) {
      const match = attempt.run(subject.slice(0, start + size), start, limits);
      if (match === undefined) return false;
      if (endsInside(match, start + size)) return match;
    }
    return undefined;
  }
}
