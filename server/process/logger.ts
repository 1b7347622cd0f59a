import { isatty } from "node:tty";
import { backslashEncode } from "../../runtime/codec/hex.js";
import type { LogLevel } from "../../runtime/request/log.js";
import { logToStandardError } from "../../runtime/stdlib/io/log/index.js";
import { encodeUtf8 } from "../../runtime/vm/index.js";
import { METHODS } from "../transport/fastify/logger.js";

interface Entry {
  readonly level: number;
  readonly time: number;
  readonly reqId?: string;
  readonly msg?: string;
}

const NAMES: Record<number, string> = { 20: "debug", 30: "info", 40: "warn", 50: "error", 60: "fatal" };

/** A traceback is hard to read inside JSON. Control characters stay escaped, since clients choose some of the text. */
export function readableEntry(json: string): string {
  const { level, time, reqId, msg = "" } = JSON.parse(json) as Entry;
  const text = msg.replace(/[^\P{Cc}\n\t]/gu, backslashEncode);
  const heading = [new Date(time).toTimeString().slice(0, 8), `[${NAMES[level]}]`, reqId].filter(Boolean).join(" ");
  return `${heading}: ${text.replaceAll("\n", "\n  ")}\n`;
}

/** Fastify's logger for a site with no `error_log`: JSON lines on standard error, or plain text on a terminal. */
export function loggerOptions(level: LogLevel): { level: string; stream: { write(line: string): void } } {
  const format = isatty(2) ? readableEntry : String;
  return { level: METHODS[level], stream: { write: (line) => logToStandardError(encodeUtf8(format(line))) } };
}
