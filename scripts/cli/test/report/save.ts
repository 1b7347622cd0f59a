import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { CommandError } from "../../command-error.js";

/** Writes the file, and makes its folder if need be. `what` names the content in an error. */
export function saveReport(what: string, file: string, content: string | Buffer): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
  } catch (error) {
    throw new CommandError(`cannot write ${what} to ${file}: ${(error as Error).message}`);
  }
}
