import type { CharSet } from "./syntax/char-set.js";
import type { Anchor, Node, Pattern } from "./syntax/tree.js";

const ANCHORS: Record<Anchor, string | undefined> = {
  start: "^",
  end: "$",
  endOrFinalNewline: String.raw`(?![^\n]|\n[^])`,
  lineStart: String.raw`(?:^|(?<=\n)(?!$))`,
  lineEnd: String.raw`(?![^\n])`,
  wordBoundary: String.raw`\b`,
  notWordBoundary: String.raw`\B`,
  searchStart: undefined,
};

/** V8 compiles a larger expression slowly, or not at all. */
const MAX_SOURCE_LENGTH = 30_000;

/** Where a node stands, as far as captures there would differ between the two engines. */
enum Place {
  Plain,
  /** In a loop, where each pass goes through it. */
  EveryPass,
  /** JavaScript forgets a capture in a pass that skips it, and keeps none from an assertion as it is written here. */
  NoCaptures,
}

class Untranslatable {}

const escapeByte = (byte: number): string => `\\x${byte.toString(16).padStart(2, "0")}`;

function setSource(set: CharSet): string {
  const parts = set.rangesUpTo(0xff).map((range) => [...new Set(range)].map(escapeByte).join("-"));
  return parts.length === 1 && !parts[0].includes("-") ? parts[0] : `[${parts.join("")}]`;
}

export function matchesEmpty(node: Node): boolean {
  switch (node.kind) {
    case "set":
      return false;
    case "sequence":
      return node.items.every(matchesEmpty);
    case "choice":
      return node.branches.some(matchesEmpty);
    case "capture":
    case "atomic":
      return matchesEmpty(node.body);
    case "repeat":
      return node.min === 0 || matchesEmpty(node.body);
    default:
      return true;
  }
}

/**
 * The source of a RegExp, without flags, that finds exactly what PCRE finds in a byte string (in UTF-8 mode, in an ASCII
 * one), with the same groups. Undefined where JavaScript lacks a construct or gives it another meaning.
 */
export function translate(pattern: Pattern): string | undefined {
  let groups = 0;
  /** The groups that are sure to have taken part by now. In JavaScript a reference to any other matches the empty string. */
  const certain: number[] = [];

  function mayBeSkipped(node: Node, place: Place): string {
    const count = certain.length;
    const text = source(node, place);
    certain.length = count;
    return text;
  }

  function source(node: Node, place: Place): string {
    const optional = place === Place.Plain ? place : Place.NoCaptures;
    switch (node.kind) {
      case "set":
        return setSource(node.set);
      case "anchor":
        return ANCHORS[node.anchor] ?? refuse();
      case "sequence":
        return node.items.map((item) => source(item, place)).join("");
      case "choice":
        return `(?:${alternatives(node.branches, optional)})`;
      case "capture": {
        if (place === Place.NoCaptures || node.group !== ++groups) refuse();
        const body = source(node.body, place);
        certain.push(node.group);
        return `(${body})`;
      }
      case "backreference": {
        const [group, ...others] = node.target.groups;
        return node.caseless || others.length > 0 || !certain.includes(group) ? refuse() : `(?:\\${group})`;
      }
      case "look": {
        const body = alternatives(node.branches, Place.NoCaptures);
        if (node.behind) return `(?<${node.negated ? "!" : "="}${body})`;
        // V8 may compile `(?=` as if it consumed its text: /((?=a)a)?../ finds "ab" in "aba". So it is negated twice.
        return node.negated ? `(?!${body})` : `(?!(?!${body}))`;
      }
      case "repeat": {
        // After a pass that matched nothing, PCRE leaves the loop and JavaScript backtracks.
        if (matchesEmpty(node.body)) refuse();
        const inner = node.min === 0 ? optional : place;
        const body = mayBeSkipped(node.body, node.max > 1 && inner === Place.Plain ? Place.EveryPass : inner);
        return `(?:${body}){${node.min},${node.max === Infinity ? "" : node.max}}${node.greedy ? "" : "?"}`;
      }
      default:
        return refuse();
    }
  }

  const alternatives = (branches: readonly Node[], place: Place): string =>
    branches.map((branch) => mayBeSkipped(branch, place)).join("|");

  try {
    const text = source(pattern.root, Place.Plain);
    return text.length <= MAX_SOURCE_LENGTH ? text : undefined;
  } catch (thrown) {
    if (thrown instanceof Untranslatable) return undefined;
    throw thrown;
  }
}

function refuse(): never {
  throw new Untranslatable();
}
