import { LEVEL_NAMES, LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { HTTP, UP_TO_IF, UP_TO_LOCATION } from "../../config/scope.js";
import { list, table } from "../../config/setting.js";
import { parseTemplate, type Template } from "../../config/template.js";
import { keyword, positive, readParameters, size, template, time } from "../../config/values.js";
import type { Conf } from "../../core/module.js";
import { readSyslog, type Syslog } from "./syslog-address.js";

export interface ErrorLogTarget {
  /** A path, "stderr" or a syslog server. */
  readonly to: Bytes | Syslog;
  readonly level: LogLevel;
}

export interface AccessLog {
  /** A path, which may have variables, or a syslog server. */
  readonly to: Bytes | Syslog | { readonly path: Template };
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

function errorLogFile(reading: Reading): Bytes {
  const [file] = reading.args;
  if (/^memory:|\$/.test(file)) throw reading.unsupported(file);
  return file === "stderr" ? file : reading.path(file);
}

function accessLogFile(reading: Reading): Bytes | { path: Template } {
  const [file] = reading.args;
  return file.includes("$") ? { path: reading.template(file) } : reading.path(file);
}

const DEBUG_AREA = /^debug_(core|alloc|mutex|event|http|mail|stream)$/;

function readErrorLog(reading: Reading): ErrorLogTarget[] {
  const [, first = "error", ...others] = reading.args;
  const isByArea = [first, ...others].every((area) => DEBUG_AREA.test(area));
  const name = isByArea ? "debug" : [first, ...others].join(" ");
  const level = (LEVEL_NAMES as readonly string[]).indexOf(name);
  if (level < LogLevel.Emerg) throw reading.mistake(`invalid log level "${name}"`);
  return [{ to: readSyslog(reading) ?? errorLogFile(reading), level }];
}

const ACCESS_LOG_PARAMETERS = { if: template, buffer: positive(size), flush: positive(time) };

function readAccessLog(reading: Reading): AccessLog[] {
  const [target, format = "combined", ...options] = reading.args;
  if (target === "off" && reading.args.length > 1) throw reading.mistake(`invalid parameter "${format}"`);
  if (target === "off") return [];
  reading.draft.finalChecks.push(() => {
    const formats = reading.draft.http.own.log_format as Map<Bytes, LogFormat> | undefined;
    if (format !== "combined" && !formats?.has(format)) throw reading.mistake(`unknown log format "${format}"`);
  });
  const { if: condition, buffer, flush } = readParameters(options, ACCESS_LOG_PARAMETERS, reading);
  if (flush && !buffer) throw reading.mistake(`no buffer is defined for access_log "${target}"`);
  const to = readSyslog(reading) ?? accessLogFile(reading);
  if (buffer && typeof to !== "string") {
    throw reading.mistake(
      "path" in to ? "buffered logs cannot have variables in name" : "logs to syslog cannot be buffered",
    );
  }
  return [{ to, format, condition }];
}

function readLogFormat(reading: Reading, formats: Map<Bytes, LogFormat>): void {
  const [name, ...parts] = reading.args;
  if (name === "combined" || formats.has(name)) throw reading.mistake(`duplicate "log_format" name "${name}"`);
  const option = /^escape=(.*)/s.exec(parts[0])?.[1];
  const escape = option === undefined ? undefined : keyword("default", "json", "none")(option, reading);
  const line = reading.template(parts.slice(escape ? 1 : 0).join(""));
  const capture = typeof line === "string" ? undefined : line.find((piece) => typeof piece === "number");
  if (capture) throw reading.mistake(`unknown "${capture}" variable`);
  formats.set(name, { template: line, escape: escape ?? "default" });
}

export const LOG_DIRECTIVES = {
  error_log: list(
    "A file, `stderr` or `syslog:`, and the least grave level to write there.",
    { in: ["main", ...UP_TO_LOCATION], args: [1, Infinity] },
    readErrorLog,
  ),
  access_log: list(
    "A file or `syslog:`, its format and an `if`; or `off`. `buffer` and `flush` change nothing.",
    { in: [...UP_TO_IF, "limit_except"], args: [1, Infinity] },
    readAccessLog,
  ),
  log_format: table("Names a format, and its `escape`.", { in: HTTP, args: [2, Infinity] }, readLogFormat),
};

export type LogConf = Conf<typeof LOG_DIRECTIVES>;
