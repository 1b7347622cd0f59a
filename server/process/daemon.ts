// Node cannot fork, so a daemon is the same command run again, in a session of its own.

import { closeSync, openSync } from "node:fs";
import { bufferFromBytes } from "../../runtime/vm/index.js";
import type { Site } from "../core/site/site.js";
import { errorLogOf, logPathsOf } from "../modules/index.js";

const MARKER = "FENGARI_RESTY_DAEMON";

/** What a daemon tells the command that launched it. */
interface Outcome {
  readonly failure?: string;
}

/** Whether `startDaemon` started this process. */
export const isDaemon = MARKER in process.env && process.send !== undefined;
delete process.env[MARKER];

/** Resolves once the daemon serves, and rejects with the reason if it cannot. */
export function startDaemon(site: Site): Promise<void> {
  const { fork } = process.getBuiltinModule("node:child_process");
  const logs = logPathsOf(site);
  const stdout = logs.includes("/dev/stdout") ? "inherit" : "ignore";
  const stderr = logs.includes("stderr") || logs.includes("/dev/stderr") ? "inherit" : openErrorLog(site);
  const daemon = fork(process.argv[1], process.argv.slice(2), {
    detached: true,
    env: { ...process.env, [MARKER]: "1" },
    stdio: ["ignore", stdout, stderr, "ipc"],
  });
  if (typeof stderr === "number") closeSync(stderr);
  return new Promise((resolve, reject) => {
    daemon.on("message", ({ failure }: Outcome) => (failure === undefined ? resolve() : reject(new Error(failure))));
    daemon.on("error", reject);
    daemon.on("close", (code, signal) => reject(new Error(`the server ended as it started, with ${signal ?? code}`)));
  });
}

/** As in nginx, a daemon's standard error is its error log. */
function openErrorLog(site: Site): number | "ignore" {
  const file = errorLogOf(site)
    .map(({ to }) => to)
    .find((to) => typeof to === "string");
  try {
    return file === undefined ? "ignore" : openSync(bufferFromBytes(file), "a");
  } catch {
    // The daemon opens it too, and says what is wrong.
    return "ignore";
  }
}

/** Says that the daemon serves, or why not. Resolves to false if no command is waiting to hear it. */
export async function tellLauncher(failure?: string): Promise<boolean> {
  if (!isDaemon || !process.connected) return false;
  await new Promise((sent) => process.send!({ failure } satisfies Outcome, undefined, undefined, sent));
  if (process.connected) process.disconnect();
  return true;
}
