// nginx's log levels on Fastify's logger.

import type { FastifyBaseLogger } from "fastify";
import { type Log, LogLevel } from "../../../runtime/request/log.js";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";

export const METHODS = ["fatal", "fatal", "fatal", "error", "error", "warn", "info", "info", "debug"] as const;

export function writeTo(logger: FastifyBaseLogger, level: LogLevel, message: Bytes, fields: object = {}): void {
  try {
    logger[METHODS[level]](fields, decodeUtf8(message));
  } catch {
    // A synchronous destination throws on a full disk. A line that cannot be logged must not cost the request.
  }
}

/** Undefined when the application has no logger. */
export function logOf(logger: FastifyBaseLogger): Log | undefined {
  if (logger.level === undefined) return undefined;
  return {
    get level(): LogLevel {
      return logger.level === "trace" ? LogLevel.Debug : METHODS.lastIndexOf(logger.level as "info");
    },
    write: (level, message) => writeTo(logger, level, message),
  };
}
