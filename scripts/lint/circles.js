import { dirname, join, sep } from "node:path";

/** @import { ImportGraph } from "./import-graph.js" */

/** Values, execution and debugging define each other, so the VM counts as one folder. */
const VM = join("runtime", "vm");

/** @param {string} file */
const folderOf = (file) => (file.startsWith(VM + sep) ? VM : dirname(file));

/**
 * The shortest chain of imports from one file to another, both included.
 * @param {ImportGraph} graph
 * @param {string} start
 * @param {string} goal
 */
function shortestChain(graph, start, goal) {
  const chains = new Map([[start, [start]]]);
  // A Map's iterator visits what is added meanwhile, which makes this a breadth-first search.
  for (const [file, chain] of chains) {
    if (file === goal) return chain;
    for (const imported of graph.get(file) ?? []) {
      if (!chains.has(imported)) chains.set(imported, [...chain, imported]);
    }
  }
  return undefined;
}

/**
 * For each import that leaves its folder and leads back to the importer, the shortest such circle. Shortest first.
 * @param {ImportGraph} graph
 */
export function circlesAcrossFolders(graph) {
  /** @type {Map<string, string[]>} */
  const circles = new Map();
  for (const [file, imports] of graph) {
    for (const imported of imports) {
      if (folderOf(imported) === folderOf(file)) continue;
      const wayBack = shortestChain(graph, imported, file);
      if (wayBack === undefined) continue;
      const members = wayBack.toSorted().join("\n");
      if (!circles.has(members)) circles.set(members, [file, ...wayBack]);
    }
  }
  return [...circles.values()].sort((a, b) => a.length - b.length);
}
