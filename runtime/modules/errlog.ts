import { ngxFunction } from "../ngx/declare.js";
import { failure } from "../ngx/failure.js";
import { isLogLevel } from "../ngx/log.js";
import { argumentError, checkInteger, checkTable, isTruthy, luaError, LuaTable, NONE } from "../vm/index.js";
import { coreModule } from "./declare.js";

const NO_CAPTURE = failure('directive "lua_capture_error_log" is not set');

const DEFAULT_MAX_LINES = 10;

const getLogs = ngxFunction(
  {
    path: "errlog.get_logs",
    syntax: "logs, err = errlog.get_logs(max?, logs?)",
    summary: "Takes the oldest captured lines, 10 or `max`, and all for 0: for each its level, its time and its text.",
  },
  ({ options: { logCapture } }, max, given) => {
    if (!logCapture) return NO_CAPTURE;
    const limit = isTruthy(max) ? checkInteger(max, 1) : DEFAULT_MAX_LINES;
    const logs = isTruthy(given) ? checkTable(given, 2) : new LuaTable();
    let length = 0;
    while (limit <= 0 || length < 3 * limit) {
      const line = logCapture.take();
      if (line === undefined) break;
      for (const value of [line.level, line.time / 1000, line.text]) logs.set(++length, value);
    }
    logs.set(length + 1, undefined);
    return logs;
  },
);

const setFilterLevel = ngxFunction(
  {
    path: "errlog.set_filter_level",
    syntax: "ok, err = errlog.set_filter_level(level)",
    summary: "Captures only lines of that level or graver.",
  },
  ({ options: { logCapture } }, value) => {
    if (!isTruthy(value)) return failure('missing "level" argument');
    if (!logCapture) return NO_CAPTURE;
    const level = checkInteger(value, 1);
    if (!isLogLevel(level)) return failure(`bad log level: ${level}`);
    logCapture.level = level;
    return true;
  },
);

const getSystemLevel = ngxFunction(
  {
    path: "errlog.get_sys_filter_level",
    syntax: "level = errlog.get_sys_filter_level()",
    summary: "The level of the error log that is in force.",
  },
  ({ request }) => request.errorLog.level,
);

const rawLog = ngxFunction(
  {
    path: "errlog.raw_log",
    syntax: "errlog.raw_log(level, message)",
    summary: "Writes to the error log, without the file and line.",
  },
  ({ request }, level, message) => {
    if (typeof level !== "number") throw argumentError(1, "must be a number");
    if (typeof message !== "string") throw argumentError(2, "must be a string");
    if (!isLogLevel(level)) throw luaError("bad log level");
    request.log(Math.trunc(level), message);
    return NONE;
  },
);

export const errlogModule = coreModule("ngx.errlog", "Writes the error log directly, and reads it back.", [
  getLogs,
  setFilterLevel,
  getSystemLevel,
  rawLog,
]);
