// PCRE refuses a call of a group from inside that group, if nothing need be matched on the way there.
import type { GroupReference, Node } from "./tree.js";

class Search {
  found: GroupReference | undefined = undefined;
  /** For each group that has been closed, whether it may match nothing. */
  private readonly emptyGroups = new Map<number, boolean>();

  /** Whether the node may match nothing. `unmoved` are the open groups that may have matched nothing so far. */
  visit(node: Node, unmoved: readonly number[]): boolean {
    switch (node.kind) {
      case "set":
        return false;
      case "anchor":
      case "restart":
        return true;
      case "look":
        this.visitBranches(node.branches, unmoved);
        return true;
      case "choice":
        return this.visitBranches(node.branches, unmoved);
      case "conditional": {
        // A condition may be what ends the recursion, so nothing found under one counts.
        const { found } = this;
        const mayBeEmpty = this.visitBranches([node.yes, node.no], []);
        this.found = found;
        return mayBeEmpty;
      }
      case "atomic":
        return this.visit(node.body, unmoved);
      case "repeat":
        return this.visit(node.body, unmoved) || node.min === 0;
      case "capture": {
        const mayBeEmpty = this.visit(node.body, [...unmoved, node.group]);
        this.emptyGroups.set(node.group, mayBeEmpty);
        return mayBeEmpty;
      }
      case "sequence": {
        let mayBeEmpty = true;
        for (const item of node.items) mayBeEmpty = this.visit(item, mayBeEmpty ? unmoved : []) && mayBeEmpty;
        return mayBeEmpty;
      }
      case "recursion":
      case "backreference": {
        const [group] = node.target.groups;
        if (node.kind === "recursion" && unmoved.includes(group)) this.found ??= node.target;
        return this.emptyGroups.get(group) ?? true;
      }
    }
  }

  private visitBranches(branches: readonly Node[], unmoved: readonly number[]): boolean {
    return branches.map((branch) => this.visit(branch, unmoved)).includes(true);
  }
}

export function findLeftRecursion(root: Node): GroupReference | undefined {
  const search = new Search();
  search.visit(root, [0]);
  return search.found;
}
