import type { Report } from "./report.js";

/** A JavaScript exception that nothing caught is logged: ending the thread would drop every request in flight. */
export function logUncaughtExceptions(report: Report): void {
  // Without these, a closed standard stream would itself raise one for each line.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  process.on("uncaughtException", (error) => report("alert", `uncaught exception: ${error?.stack ?? String(error)}`));
}
