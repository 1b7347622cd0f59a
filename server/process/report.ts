import { LEVEL_NAMES } from "../../runtime/request/log.js";
import { RealClock } from "../../runtime/scheduler/real-clock.js";
import { localZone } from "../../runtime/stdlib/index.js";
import { logToStandardError } from "../../runtime/stdlib/io/log/index.js";
import { encodeUtf8 } from "../../runtime/vm/index.js";
import { LogFiles } from "../core/log-files.js";
import { environmentOf } from "../core/site/main-directives.js";
import type { Site } from "../core/site/site.js";
import { errorLogOf, type ErrorLogTarget, fileLog } from "../modules/index.js";
import type { WorkerOptions } from "./worker-handle.js";

type LevelName = (typeof LEVEL_NAMES)[number];

export type Report = (level: LevelName, message: string) => void;

const isStandardError = ({ to }: ErrorLogTarget): boolean => to === "stderr" || to === "/dev/stderr";

/** Writes one line to logs that are not open. Gives false if one of them cannot be opened. */
export function writeToLogs(targets: readonly ErrorLogTarget[], level: LevelName, text: string, site?: Site): boolean {
  const logFiles = new LogFiles();
  try {
    const timeZone = localZone(environmentOf(site?.settings.env ?? []));
    const log = fileLog(targets, { logFiles, clock: new RealClock(), timeZone }, 0);
    log.write(LEVEL_NAMES.indexOf(level), encodeUtf8(text), undefined);
    return true;
  } catch {
    // A lost log folder is no reason to stop serving, and standard error may still be there.
    return false;
  } finally {
    logFiles.close();
  }
}

/** Tells the operator about the server itself: in the site's `error_log` and, unlike nginx, on standard error too. */
export const reportFor =
  (site: () => Site | undefined, { actsAsNginx }: WorkerOptions): Report =>
  (level, text) => {
    const current = site();
    const all = current ? errorLogOf(current) : [];
    const targets = actsAsNginx ? all : all.filter((target) => !isStandardError(target));
    const isLogged = targets.length > 0 && writeToLogs(targets, level, text, current);
    if (!actsAsNginx || !isLogged) logToStandardError(`run-lua: [${level}] ${encodeUtf8(text)}\n`);
  };
