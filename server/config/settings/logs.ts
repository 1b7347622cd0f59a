import type { Bytes } from "../../../runtime/vm/index.js";
import { type Reading, UP_TO_IF, UP_TO_LOCATION } from "../reading.js";
import type { Template } from "../site.js";
import { flag, parameter } from "../values.js";
import { list, scalar } from "./setting.js";

export interface ErrorLogTarget {
  /** A path, or "stderr". */
  readonly file: Bytes;
  /** As `ngx.ERR` and its kin count: 1 for emerg to 8 for debug. */
  readonly level: number;
}

export interface AccessLog {
  readonly file: Bytes;
  readonly format: Bytes;
  readonly condition?: Template;
}

const LEVELS = ["emerg", "alert", "crit", "error", "warn", "notice", "info", "debug"];

function logFile(reading: Reading): Bytes {
  const [file] = reading.args;
  if (/^(syslog|memory):|\$/.test(file)) throw reading.unsupported(file);
  return file === "stderr" && reading.name === "error_log" ? file : reading.path(file);
}

function readErrorLog(reading: Reading): ErrorLogTarget[] {
  const name = reading.args[1] ?? "error";
  const level = LEVELS.indexOf(name.replace(/^debug_\w+$/, "debug")) + 1;
  if (level === 0) throw reading.mistake(`invalid log level "${name}"`);
  return [{ file: logFile(reading), level }];
}

function readAccessLog(reading: Reading): AccessLog[] {
  const [target, format = "combined", ...options] = reading.args;
  if (target === "off") return [];
  reading.draft.finalChecks.push(() => {
    if (!reading.draft.logFormats.has(format)) throw reading.mistake(`unknown log format "${format}"`);
  });
  let condition: Template | undefined;
  for (const [name, value] of options.map(parameter)) {
    if (name === "if") condition = reading.template(value);
    else if (name !== "buffer" && name !== "flush") throw reading.unsupported(name);
  }
  return [{ file: logFile(reading), format, condition }];
}

export const LOG_SETTINGS = {
  error_log: list({ in: ["main", ...UP_TO_LOCATION], args: [1, 2] }, readErrorLog),
  access_log: list({ in: [...UP_TO_IF, "limit_except"], args: [1, Infinity] }, readAccessLog),
  log_subrequest: scalar(flag, false),
  uninitialized_variable_warn: scalar(flag, true, [...UP_TO_IF, "server if"]),
};
