import type { Site } from "../core/site/site.js";
import { keepOneTickAlive } from "../node-internals.js";
import { handleSignals } from "./signals.js";
import { Supervisor, type SupervisorOptions } from "./supervisor.js";
import { logUncaughtExceptions } from "./uncaught.js";

export interface RunningServer {
  readonly supervisor: Supervisor;
  readonly site: Site;
  /** Resolves when a signal has stopped it. */
  readonly stopped: Promise<void>;
}

/** Makes this process the server of a site. Rejects if the site cannot be served. */
export async function startServer(options: SupervisorOptions): Promise<RunningServer> {
  keepOneTickAlive();
  const supervisor = new Supervisor(options);
  const stopped = handleSignals(supervisor, options.worker.actsAsNginx ? ["SIGTERM", "SIGINT"] : []);
  const site = await supervisor.start();
  logUncaughtExceptions(supervisor.report);
  disablePretenuring();
  return { supervisor, site, stopped };
}

/**
 * V8 takes the first requests in flight for long-lived data, and from then on makes such objects in its old
 * generation, which costs a handler that waits for Redis a seventh of its speed. A changed flag makes Node's own
 * modules load slower, so this comes after the start.
 */
function disablePretenuring(): void {
  process.getBuiltinModule("node:v8").setFlagsFromString("--no-allocation-site-pretenuring");
}
