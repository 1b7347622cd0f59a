import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

let parent: string | undefined;

/** A new folder, which is removed when the benchmark ends. */
export function scratchFolder(): string {
  if (parent === undefined) {
    const made = (parent = mkdtempSync(join(tmpdir(), "bench-")));
    process.on("exit", () => rmSync(made, { recursive: true, force: true }));
  }
  return mkdtempSync(`${parent}/`);
}
