// An upper bound on the steps of a backtracking search. A RegExp cannot be interrupted, so it runs only where this is low.

import { firstCharacters } from "./beginnings.js";
import { CharSet } from "./syntax/char-set.js";
import type { Node, Repeat } from "./syntax/tree.js";

/** What is known of the rest of the pattern after a node. */
interface Rest {
  /** Before any other character, the rest fails within `miss` steps. */
  readonly first: CharSet;
  readonly miss: number;
  /** Whether it always matches, which ends the search. */
  readonly certain: boolean;
}

/** A node, seen from its start: itself as the rest of what precedes it, and its cost. */
interface Cost extends Rest {
  /** Steps inside the node, and in attempts at the rest that fail at their first character. */
  readonly work: number;
  /** How often it gets further than that into the rest. */
  readonly exits: number;
}

const SUCCESS: Rest = { first: CharSet.ALL, miss: 0, certain: true };

const size = (set: CharSet): number => set.ranges.reduce((sum, [first, last]) => sum + last - first + 1, 0);

const areDisjoint = (sets: readonly CharSet[]): boolean => size(CharSet.union(sets)) === sum(sets.map(size));

const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);

/**
 * For one starting position, a tree that `translate` accepts, and a subject of `length` bytes. A successful attempt may
 * also take a step for each byte that it matches.
 */
export function attemptBound(root: Node, length: number): number {
  function cost(node: Node, rest: Rest): Cost {
    switch (node.kind) {
      case "set":
        return { first: node.set, miss: 1, certain: false, work: 1 + rest.miss, exits: 1 };
      case "capture":
        return cost(node.body, rest);
      case "sequence":
        return node.items.reduceRight<Cost>(
          (later, item) => {
            const head = cost(item, later);
            return { ...head, work: head.work + head.exits * later.work, exits: head.exits * later.exits };
          },
          { ...rest, work: 0, exits: 1 },
        );
      case "choice":
        return choiceCost(node.branches.map((branch) => cost(branch, rest)));
      case "repeat":
        return repeatCost(node, rest);
      case "backreference":
        return { first: CharSet.ALL, miss: 1 + rest.miss, certain: false, work: 1 + length + rest.miss, exits: 1 };
      default: {
        // What a lookahead skips on success is spent again at every start, so its rest is never certain.
        const branches = node.kind === "look" ? node.branches : [];
        const steps = 1 + sum(branches.map((branch) => cost(branch, { ...SUCCESS, certain: false }).work)) + rest.miss;
        return { first: firstCharacters(node, rest.first), miss: steps, certain: false, work: steps, exits: 1 };
      }
    }
  }

  function choiceCost(branches: readonly Cost[]): Cost {
    const firsts = branches.map(({ first }) => first);
    const exits = branches.map((branch) => branch.exits);
    return {
      first: CharSet.union(firsts),
      miss: sum(branches.map(({ miss }) => miss)),
      certain: branches.some(({ certain }) => certain),
      work: sum(branches.map(({ work }) => work)),
      exits: areDisjoint(firsts) ? Math.max(...exits) : sum(exits),
    };
  }

  function repeatCost({ body, min, max }: Repeat, rest: Rest): Cost {
    const bodyFirst = firstCharacters(body, CharSet.ALL);
    const either = CharSet.union([bodyFirst, rest.first]);
    const pass = cost(body, { first: max > 1 ? either : rest.first, miss: rest.miss + 1, certain: false });
    // The scan of a final `x*` ends the search, so it is paid once, not at every start.
    const isFinalScan = rest.certain && body.kind === "set";
    const passes = Math.min(isFinalScan ? min : max, length) + 1;
    const paths = pass.exits === 1 ? passes : passes * pass.exits ** passes;
    const stopsOnce = min === max || rest.certain || areDisjoint([bodyFirst, rest.first]);
    return {
      first: min === 0 ? either : bodyFirst,
      miss: pass.miss + (min === 0 ? rest.miss : 0),
      certain: min === 0 && rest.certain,
      work: paths * (pass.work * (1 + pass.miss) + rest.miss),
      exits: stopsOnce && pass.exits === 1 ? 1 : paths,
    };
  }

  return cost(root, SUCCESS).work + 1;
}
