import { runCommand } from "../../../support/command.js";
import { type Files, folderWith } from "../../../support/folder.js";

/** Runs `run-lua test` in a new folder. `printed` is what the specs printed before the first report. */
export async function runTests(files: Files, ...args: string[]) {
  const folder = folderWith(files);
  const result = await runCommand(["test", ...args], { cwd: folder });
  const printed = result.stdout
    .split(/^(?:ok {2}|FAIL) /m)[0]
    .trim()
    .split("\n");
  const summary = /^(.*) in [\d.]+ s$/m.exec(result.stdout)?.[1];
  return { ...result, folder, printed, summary };
}
