import type { Bytes } from "../../vm/index.js";
import type { CharSet } from "./char-set.js";

export type Anchor =
  "start" | "end" | "endOrFinalNewline" | "lineStart" | "lineEnd" | "wordBoundary" | "notWordBoundary" | "searchStart";

/** The groups that a reference means. Names are resolved when the whole pattern has been read. */
export interface GroupReference {
  groups: readonly number[];
  /** Where in the pattern a fault in it is reported. */
  readonly position: number;
}

export interface Look {
  readonly kind: "look";
  readonly behind: boolean;
  readonly negated: boolean;
  readonly branches: readonly Node[];
}

export interface Repeat {
  readonly kind: "repeat";
  readonly body: Node;
  readonly min: number;
  readonly max: number;
  readonly greedy: boolean;
}

export type Condition =
  | Look
  | { readonly kind: "captured"; readonly target: GroupReference }
  /** With no target, any recursion will do. */
  | { readonly kind: "inRecursion"; readonly target: GroupReference | undefined };

/** Options such as `i`, `s` and `m` are already applied: a letter that ignores case is a set of two. */
export type Node =
  | { readonly kind: "set"; readonly set: CharSet }
  | { readonly kind: "anchor"; readonly anchor: Anchor }
  | { readonly kind: "sequence"; readonly items: readonly Node[] }
  | { readonly kind: "choice"; readonly branches: readonly Node[] }
  | { readonly kind: "capture"; readonly group: number; readonly body: Node }
  | { readonly kind: "atomic"; readonly body: Node }
  | Look
  | Repeat
  | { readonly kind: "backreference"; readonly target: GroupReference; readonly caseless: boolean }
  | { readonly kind: "recursion"; readonly target: GroupReference }
  | { readonly kind: "conditional"; readonly condition: Condition; readonly yes: Node; readonly no: Node }
  /** `\K` */
  | { readonly kind: "restart" };

export interface Pattern {
  readonly root: Node;
  /** Each group's body by its number; 0 is the whole pattern. */
  readonly groupBodies: readonly Node[];
  readonly names: ReadonlyMap<Bytes, readonly number[]>;
  readonly utf: boolean;
  /** JavaScript's rule: a reference to a group that took no part matches the empty string. */
  readonly unsetMatchesEmpty: boolean;
}

export const EMPTY: Node = { kind: "sequence", items: [] };

export const setNode = (set: CharSet): Node => ({ kind: "set", set });

export const sequenceOf = (items: readonly Node[]): Node =>
  items.length === 1 ? items[0] : { kind: "sequence", items };

export const choiceOf = (branches: readonly Node[]): Node =>
  branches.length === 1 ? branches[0] : { kind: "choice", branches };

/** How many characters the node always matches, or undefined if that varies. */
export function fixedLength(node: Node, groupBodies: readonly (Node | undefined)[]): number | undefined {
  const common = (branches: readonly Node[]): number | undefined => {
    const lengths = new Set(branches.map((branch) => fixedLength(branch, groupBodies)));
    return lengths.size === 1 ? [...lengths][0] : undefined;
  };
  switch (node.kind) {
    case "set":
      return 1;
    case "anchor":
    case "look":
    case "restart":
      return 0;
    case "capture":
    case "atomic":
      return fixedLength(node.body, groupBodies);
    case "choice":
      return common(node.branches);
    case "conditional":
      return common([node.yes, node.no]);
    case "backreference":
      return undefined;
    case "recursion": {
      const [group] = node.target.groups;
      const body = groupBodies[group];
      return body && fixedLength(body, groupBodies.with(group, undefined));
    }
    case "repeat": {
      const length = node.min === node.max ? fixedLength(node.body, groupBodies) : undefined;
      return length === undefined ? undefined : length * node.min;
    }
    case "sequence": {
      const total = node.items.reduce((sum, item) => sum + (fixedLength(item, groupBodies) ?? NaN), 0);
      return Number.isNaN(total) ? undefined : total;
    }
  }
}
