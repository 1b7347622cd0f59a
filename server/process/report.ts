import { LEVEL_NAMES } from "../../runtime/request/log.js";
import { RealClock } from "../../runtime/scheduler/real-clock.js";
import { localZone } from "../../runtime/stdlib/index.js";
import { logToStandardError } from "../../runtime/stdlib/io/log/index.js";
import { encodeUtf8 } from "../../runtime/vm/index.js";
import { LogFiles } from "../core/log-files.js";
import { environmentOf } from "../core/site/main-directives.js";
import type { Site } from "../core/site/site.js";
import { errorLogOf, fileLog } from "../modules/index.js";

export type Report = (level: (typeof LEVEL_NAMES)[number], message: string) => void;

const STANDARD_ERROR = ["stderr", "/dev/stderr"];

/** Tells the operator about the server itself: always on standard error, and also in the site's `error_log`. */
export const reportFor =
  (site: () => Site | undefined): Report =>
  (level, text) => {
    const message = encodeUtf8(text);
    const current = site();
    const targets = current ? errorLogOf(current).filter(({ file }) => !STANDARD_ERROR.includes(file)) : [];
    const files = new LogFiles();
    try {
      const timeZone = localZone(environmentOf(current?.settings.env ?? []));
      fileLog(targets, { logFiles: files, clock: new RealClock(), timeZone }, 0).write(
        LEVEL_NAMES.indexOf(level),
        message,
        undefined,
      );
    } catch {
      // A lost log folder is no reason to stop serving, and standard error may still be there.
    }
    files.close();
    logToStandardError(`run-lua: [${level}] ${message}\n`);
  };
