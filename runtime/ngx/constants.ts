import { LogLevel } from "../request/log.js";
import { type LuaValue, NULL } from "../vm/index.js";
import { type Entry, ngxValue } from "./declare.js";

/** In the order of their bits. */
const METHODS = "GET HEAD POST PUT DELETE MKCOL COPY MOVE OPTIONS PROPFIND PROPPATCH LOCK UNLOCK PATCH TRACE".split(
  " ",
);

/** The method that a constant such as `ngx.HTTP_POST` stands for. */
export const methodName = (constant: number): string | undefined => METHODS[Math.log2(constant) - 1];

const STATUSES = {
  CONTINUE: 100,
  SWITCHING_PROTOCOLS: 101,
  OK: 200,
  CREATED: 201,
  ACCEPTED: 202,
  NO_CONTENT: 204,
  PARTIAL_CONTENT: 206,
  SPECIAL_RESPONSE: 300,
  MOVED_PERMANENTLY: 301,
  MOVED_TEMPORARILY: 302,
  SEE_OTHER: 303,
  NOT_MODIFIED: 304,
  TEMPORARY_REDIRECT: 307,
  PERMANENT_REDIRECT: 308,
  BAD_REQUEST: 400,
  UNAUTHORIZED: 401,
  PAYMENT_REQUIRED: 402,
  FORBIDDEN: 403,
  NOT_FOUND: 404,
  NOT_ALLOWED: 405,
  NOT_ACCEPTABLE: 406,
  REQUEST_TIMEOUT: 408,
  CONFLICT: 409,
  GONE: 410,
  UPGRADE_REQUIRED: 426,
  TOO_MANY_REQUESTS: 429,
  CLOSE: 444,
  ILLEGAL: 451,
  INTERNAL_SERVER_ERROR: 500,
  NOT_IMPLEMENTED: 501,
  METHOD_NOT_IMPLEMENTED: 501,
  BAD_GATEWAY: 502,
  SERVICE_UNAVAILABLE: 503,
  GATEWAY_TIMEOUT: 504,
  VERSION_NOT_SUPPORTED: 505,
  INSUFFICIENT_STORAGE: 507,
};

const RESULTS = { OK: 0, ERROR: -1, AGAIN: -2, DONE: -4, DECLINED: -5 };

const LEVELS = {
  STDERR: LogLevel.Stderr,
  EMERG: LogLevel.Emerg,
  ALERT: LogLevel.Alert,
  CRIT: LogLevel.Crit,
  ERR: LogLevel.Error,
  WARN: LogLevel.Warn,
  NOTICE: LogLevel.Notice,
  INFO: LogLevel.Info,
  DEBUG: LogLevel.Debug,
};

const constant = (name: string, value: LuaValue, summary: string): Entry =>
  ngxValue({ path: `ngx.${name}`, syntax: `ngx.${name}`, summary }, () => value);

export const constantEntries: readonly Entry[] = [
  constant("null", NULL, "The null pointer, which stands for nil in tables."),
  ...Object.entries(RESULTS).map(([name, code]) => constant(name, code, `nginx's result code ${code}.`)),
  ...Object.entries(LEVELS).map(([name, level]) => constant(name, level, `The log level ${level}.`)),
  ...METHODS.map((name, index) => constant(`HTTP_${name}`, 2 << index, `The method ${name}.`)),
  ...Object.entries(STATUSES).map(([name, status]) => constant(`HTTP_${name}`, status, `The status ${status}.`)),
];
