import { escapeForLog } from "../../../runtime/codec/hex.js";
import { LEVEL_NAMES, type Log, LogLevel, NGINX_DEFAULT_LEVEL } from "../../../runtime/request/log.js";
import { contextName, isHandshakePhase } from "../../../runtime/request/phase.js";
import type { Request } from "../../../runtime/request/request.js";
import type { Clock } from "../../../runtime/scheduler/clock.js";
import type { TimeZone } from "../../../runtime/stdlib/index.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { exchangeOf } from "../../core/host.js";
import type { LogFiles } from "../../core/log-files.js";
import type { Site } from "../../core/site/site.js";
import { errorLogTime } from "../../core/time.js";
import { lastAttempt } from "../upstream/attempts.js";
import type { ErrorLogTarget, LogConf } from "./directives.js";
import { openSyslog } from "./syslog.js";

/** Where messages go that belong to no request. Empty when the configuration names no `error_log`. */
export function errorLogOf(site: Site): readonly ErrorLogTarget[] {
  const main = (site.mainSettings as LogConf).error_log;
  return main.length > 0 ? main : (site.settings as LogConf).error_log;
}

/** Who writes to a log: a worker, or the supervisor. */
export interface LogWriter {
  readonly logFiles: LogFiles;
  readonly clock: Clock;
  readonly timeZone: TimeZone;
}

/** Makes nginx's line, without its line break. */
export const lineFormat =
  (writer: LogWriter, workerId: number) =>
  (level: LogLevel, message: Bytes, request: Request | undefined): Bytes => {
    const exchange = exchangeOf(request);
    const levelName = level === LogLevel.Stderr ? "" : LEVEL_NAMES[level];
    const origin = `${errorLogTime(writer.clock.now(), writer.timeZone)} [${levelName}] ${process.pid}#${workerId}`;
    const connection = exchange ? `*${exchange.client.endpoints.id} ` : "";
    return `${origin}: ${connection}${message}${request ? contextOf(request) : ""}`;
  };

/** Writes nginx's line format to the targets of `error_log`. */
export function fileLog(targets: readonly ErrorLogTarget[], writer: LogWriter, workerId: number): Log {
  const format = lineFormat(writer, workerId);
  const sinks = targets.map(({ to, level }) => ({
    level,
    write: typeof to === "string" ? writer.logFiles.open(to) : openSyslog(to, writer),
  }));
  return {
    level: Math.max(...targets.map(({ level }) => level)),
    write(level, message, request) {
      const line = `${format(level, message, request)}\n`;
      const severity = Math.max(level - LogLevel.Emerg, 0);
      for (const sink of sinks) if (level <= sink.level) sink.write(line, severity);
    },
  };
}

/** For a site with no `error_log`: a request's messages go to its own logger, which knows its id. */
export const clientLog = (fallback: Log): Log => ({
  get level(): LogLevel {
    return fallback.level;
  },
  strictLevel: NGINX_DEFAULT_LEVEL,
  write(level, message, request) {
    if (!exchangeOf(request)?.client.log(level, message)) fallback.write(level, message, request);
  },
});

function contextOf(request: Request): Bytes {
  const { phase } = request;
  const exchange = exchangeOf(request);
  if (phase === "timer" || isHandshakePhase(phase)) return `, context: ${contextName(phase)}${request.origin}`;
  if (phase === "init_worker" || phase === "exit_worker") return `, context: ${phase}_by_lua*`;
  if (!exchange) return "";
  const { headers } = exchange.main.request;
  const quoted = (label: string, value: Bytes | undefined) => (value ? `, ${label}: "${escapeForLog(value)}"` : "");
  return (
    (phase === "log" ? " while logging request" : "") +
    (phase === "balancer" ? " while connecting to upstream" : "") +
    `, client: ${exchange.remoteAddress}, server: ${exchange.serverName}` +
    quoted("request", exchange.client.requestLine) +
    quoted("subrequest", exchange.kind === "main" ? undefined : request.uri) +
    quoted("upstream", lastAttempt(exchange)?.url) +
    quoted("host", headers.get("Host")) +
    quoted("referrer", headers.get("Referer"))
  );
}
