import { logToStandardError } from "../stdlib/io/log/index.js";
import type { Bytes } from "../vm/index.js";
import type { Request } from "./request.js";

/** nginx's levels: the lower, the graver. */
export enum LogLevel {
  Stderr,
  Emerg,
  Alert,
  Crit,
  Error,
  Warn,
  Notice,
  Info,
  Debug,
}

export const LEVEL_NAMES = ["stderr", "emerg", "alert", "crit", "error", "warn", "notice", "info", "debug"] as const;

/** With no `error_log`. */
export const NGINX_DEFAULT_LEVEL = LogLevel.Error;

export interface Log {
  /** The least grave level that is written. Callers check it first. */
  readonly level: LogLevel;
  /**
   * The least grave level at which `ngx.log` raises an error for an argument that it cannot write; `level` if absent.
   * nginx looks at the arguments only of the lines that it writes. So a log that stands in for nginx's default one,
   * and shows more than that, sets this to `NGINX_DEFAULT_LEVEL`.
   */
  readonly strictLevel?: LogLevel;
  /** Adds the time, and what it wants to say of the request (", client: ...", ", context: ngx.timer"). */
  write(level: LogLevel, message: Bytes, request: Request | undefined): void;
}

export const standardErrorLog = (level = LogLevel.Warn): Log => ({
  level,
  strictLevel: NGINX_DEFAULT_LEVEL,
  write: (level, message) => logToStandardError(`[${LEVEL_NAMES[level]}] ${message}\n`),
});
