import { type Log, standardErrorLog } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { defineModule } from "../../core/module.js";
import type { Site } from "../../core/site/site.js";
import { perWorker } from "../../core/state.js";
import type { Worker } from "../../core/worker.js";
import { accessLogger, indexCombinedFormat } from "./access-log.js";
import { type ErrorLogTarget, LOG_DIRECTIVES } from "./directives.js";
import { clientLog, errorLogOf, fileLog } from "./error-log.js";

const fallbackLog = perWorker(({ options }) => clientLog(options.runtime?.log ?? standardErrorLog()));

function logTo(targets: readonly ErrorLogTarget[], worker: Worker): Log {
  if (targets.length === 0) return fallbackLog(worker);
  return fileLog(targets, worker, worker.options.runtime?.worker?.id ?? 0);
}

export const log = defineModule({
  name: "Logs",
  summary: "The error log and the access log.",
  directives: LOG_DIRECTIVES,
  afterReading: indexCombinedFormat,
  phases: { log: (conf, worker) => (conf.access_log.length > 0 ? accessLogger(conf, worker) : undefined) },
  requestSettings: (conf, worker) => ({ log: logTo(conf.error_log, worker) }),
  runtimeOptions: (_, worker, options) => ({ ...options, log: logTo(errorLogOf(worker.site), worker) }),
});

/** Every file that the site logs to, but for those whose names have variables. */
export function logPathsOf(site: Site): Bytes[] {
  const confs = [site.mainSettings, ...site.blocks.map(({ settings }) => settings)].map(log.confOf);
  const targets = confs.flatMap((conf) => [...conf.error_log, ...conf.access_log].map(({ to }) => to));
  return [...new Set(targets.filter((to) => typeof to === "string"))];
}
