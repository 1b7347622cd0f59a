import { LEVEL_NAMES, LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { HTTP, UP_TO_IF, UP_TO_LOCATION } from "../../config/scope.js";
import { list, table } from "../../config/setting.js";
import { parseTemplate, type Template } from "../../config/template.js";
import { oneOf, parameter } from "../../config/values.js";
import type { Conf } from "../../core/module.js";

export interface ErrorLogTarget {
  /** A path, or "stderr". */
  readonly file: Bytes;
  readonly level: LogLevel;
}

export interface AccessLog {
  readonly file: Bytes;
  readonly format: Bytes;
  readonly condition?: Template;
}

export interface LogFormat {
  readonly template: Template;
  readonly escape: "default" | "json" | "none";
}

/** The one format that needs no `log_format`. */
export const COMBINED: LogFormat = {
  template: parseTemplate(
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent"',
    Error,
  ),
  escape: "default",
};

function logFile(reading: Reading): Bytes {
  const [file] = reading.args;
  if (/^(syslog|memory):|\$/.test(file)) throw reading.unsupported(file);
  return file === "stderr" && reading.name === "error_log" ? file : reading.path(file);
}

function readErrorLog(reading: Reading): ErrorLogTarget[] {
  const name = reading.args[1] ?? "error";
  const level = (LEVEL_NAMES as readonly string[]).indexOf(name.replace(/^debug_\w+$/, "debug"));
  if (level < LogLevel.Emerg) throw reading.mistake(`invalid log level "${name}"`);
  return [{ file: logFile(reading), level }];
}

function readAccessLog(reading: Reading): AccessLog[] {
  const [target, format = "combined", ...options] = reading.args;
  if (target === "off") return [];
  reading.draft.finalChecks.push(() => {
    const formats = reading.draft.http.own.log_format as Map<Bytes, LogFormat> | undefined;
    if (format !== "combined" && !formats?.has(format)) throw reading.mistake(`unknown log format "${format}"`);
  });
  let condition: Template | undefined;
  for (const [name, value] of options.map(parameter)) {
    if (name === "if") condition = reading.template(value);
    else if (name !== "buffer" && name !== "flush") throw reading.unsupported(name);
  }
  return [{ file: logFile(reading), format, condition }];
}

function readLogFormat(reading: Reading, formats: Map<Bytes, LogFormat>): void {
  const [name, ...parts] = reading.args;
  if (name === "combined" || formats.has(name)) throw reading.mistake(`duplicate "log_format" name "${name}"`);
  const [option, value] = parameter(parts[0]);
  const escape = option === "escape" ? oneOf("default", "json", "none")(value, reading) : undefined;
  const template = reading.template(parts.slice(escape ? 1 : 0).join(""));
  formats.set(name, { template, escape: escape ?? "default" });
}

export const LOG_DIRECTIVES = {
  error_log: list(
    "A file or `stderr`, and the least grave level to write there.",
    { in: ["main", ...UP_TO_LOCATION], args: [1, 2] },
    readErrorLog,
  ),
  access_log: list(
    "A file, its format and an `if`; or `off`. `buffer` and `flush` change nothing.",
    { in: [...UP_TO_IF, "limit_except"], args: [1, Infinity] },
    readAccessLog,
  ),
  log_format: table("Names a format, and its `escape`.", { in: HTTP, args: [2, Infinity] }, readLogFormat),
};

export type LogConf = Conf<typeof LOG_DIRECTIVES>;
