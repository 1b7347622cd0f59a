import { LEVEL_NAMES, type Log, LogLevel } from "../../../runtime/request/log.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Clock } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { ErrorLogTarget } from "../../config/settings/logs.js";
import { Exchange } from "../exchange.js";
import { serverName } from "../variables/built-in.js";
import { escapeForLog } from "./access-log.js";
import type { LogFiles } from "./files.js";
import { errorLogTime } from "./time.js";

/** Writes nginx's line format to the files of `error_log`. */
export function fileLog(targets: readonly ErrorLogTarget[], files: LogFiles, clock: Clock, worker: number): Log {
  const sinks = targets.map(({ file, level }) => ({ level, write: files.open(file) }));
  return {
    level: Math.max(...targets.map(({ level }) => level)),
    write(level, message, request) {
      const host = request?.host;
      const connection = host instanceof Exchange ? `*${host.client.endpoints.id} ` : "";
      const origin = `${errorLogTime(clock.now())} [${level === LogLevel.Stderr ? "" : LEVEL_NAMES[level]}] ${process.pid}#${worker}`;
      const line = `${origin}: ${connection}${message}${request ? contextOf(request) : ""}\n`;
      for (const sink of sinks) if (level <= sink.level) sink.write(line);
    },
  };
}

/** For a site with no `error_log`: a request's messages go to its own logger, which knows its id. */
export const clientLog = (fallback: Log): Log => ({
  get level(): LogLevel {
    return fallback.level;
  },
  write(level, message, request) {
    const host = request?.host;
    if (!(host instanceof Exchange && host.client.log(level, message))) fallback.write(level, message, request);
  },
});

function contextOf({ host, phase }: Request): Bytes {
  if (phase === "timer") return ", context: ngx.timer";
  if (phase === "init_worker" || phase === "exit_worker") return `, context: ${phase}_by_lua*`;
  if (!(host instanceof Exchange)) return "";
  const { headers } = host.main.request;
  const quoted = (label: string, value: Bytes | undefined) => (value ? `, ${label}: "${escapeForLog(value)}"` : "");
  return (
    `${phase === "log" ? " while logging request" : ""}, client: ${host.remoteAddress}, server: ${serverName(host)}` +
    quoted("request", host.client.requestLine) +
    quoted("subrequest", host.kind === "main" ? undefined : host.request.uri) +
    quoted("upstream", host.proxy?.attempts.at(-1)?.url) +
    quoted("host", headers.get("Host")) +
    quoted("referrer", headers.get("Referer"))
  );
}
