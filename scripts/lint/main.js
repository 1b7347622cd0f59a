// `npm run lint:circles` fails when an import circle crosses folders.
import { circlesAcrossFolders } from "./circles.js";
import { readImportGraph } from "./import-graph.js";

/** One wrong import can close hundreds of circles, and the shortest ones show it best. */
const MAX_SHOWN = 10;

const folders = process.argv.slice(2);
const graph = readImportGraph(folders);
const circles = circlesAcrossFolders(graph);

if (graph.size === 0) {
  console.error("No source files to check. Name the folders that hold them.");
  process.exitCode = 2;
} else if (circles.length > 0) {
  for (const circle of circles.slice(0, MAX_SHOWN)) console.error(`${circle.join("\n  -> ")}\n`);
  console.error(`Import circles that cross folders: ${circles.length}`);
  process.exitCode = 1;
} else {
  console.log(`No import circle crosses folders in ${graph.size} files.`);
}
