import { closeSync, lstatSync, mkdirSync, openSync, rmdirSync, statSync, unlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { describeSystemError } from "../../../runtime/stdlib/system-error.js";
import { CommandError } from "../command-error.js";

/** Writes all the files, or none of them. It replaces nothing, not even a link that leads nowhere. */
export function writeNewFiles(files: ReadonlyMap<string, string>): void {
  const undo: (() => void)[] = [];

  function makeFolder(path: string): void {
    if (statSync(path, { throwIfNoEntry: false })) return;
    makeFolder(dirname(path));
    mkdirSync(path);
    undo.push(() => rmdirSync(path));
  }

  function write(path: string, text: string): void {
    makeFolder(dirname(path));
    const descriptor = openSync(path, "wx");
    undo.push(() => unlinkSync(path));
    try {
      writeFileSync(descriptor, text);
    } finally {
      closeSync(descriptor);
    }
  }

  const taken = [...files.keys()].filter(isTaken);
  if (taken.length > 0) throw new CommandError(`init wrote nothing, as it would overwrite ${taken.join(", ")}`);
  for (const [path, text] of files) {
    try {
      write(path, text);
    } catch (error) {
      for (const step of undo.reverse()) step();
      throw new CommandError(`init wrote nothing, as it cannot write ${path}: ${describeSystemError(error)}`);
    }
  }
}

function isTaken(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    // Writing it will fail too, and say why.
    return false;
  }
}
