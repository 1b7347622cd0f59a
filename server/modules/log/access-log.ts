import { appendFileSync } from "node:fs";
import { escapeForLog } from "../../../runtime/codec/hex.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import { type Template, variablesIn } from "../../config/template.js";
import type { Exchange } from "../../core/exchange.js";
import { describeErrno, expandPath, withPath } from "../../core/files.js";
import type { Block, Site } from "../../core/site/site.js";
import { expand, getVariable, isTrue } from "../../core/variables.js";
import type { Worker } from "../../core/worker.js";
import { type AccessLog, COMBINED, LOG_DIRECTIVES, type LogConf, type LogFormat } from "./directives.js";
import { openSyslog } from "./syslog.js";

const FIELD: Record<LogFormat["escape"], (value: Bytes | undefined) => Bytes> = {
  default: (value) => (value === undefined ? "-" : escapeForLog(value)),
  json: (value = "") => JSON.stringify(value).slice(1, -1),
  none: (value = "") => value,
};

function formatLine(exchange: Exchange, { template, escape }: LogFormat): Bytes {
  // nginx measures a line before it writes it, so a field sees the captures that a later field's `map` sets.
  const { declaredVariables } = exchange.worker.site;
  for (const name of variablesIn(template)) if (declaredVariables.has(name)) getVariable(exchange, name);
  let line = "";
  for (const piece of [template].flat()) {
    if (typeof piece === "string") line += piece;
    else line += FIELD[escape](getVariable(exchange, typeof piece === "number" ? `${piece}` : piece.variable));
  }
  return `${line}\n`;
}

/** A file whose name has variables is opened for each line. */
function appendTo(template: Template, line: Bytes, exchange: Exchange): void {
  const path = expandPath(exchange, template);
  if (path === undefined) return;
  const error = withPath(path, (name) => appendFileSync(name, bufferFromBytes(line)));
  if (error) exchange.request.log(LogLevel.Crit, `open() "${path}" failed ${describeErrno(error)}`);
}

function openAccessLog(to: AccessLog["to"], worker: Worker): (line: Bytes, exchange: Exchange) => void {
  if (typeof to === "string") return worker.logFiles.open(to);
  if ("path" in to) return (line, exchange) => appendTo(to.path, line, exchange);
  const send = openSyslog(to, worker);
  return (line) => send(line);
}

/** Opens the block's access logs, and gives what writes a request's lines. */
export function accessLogger(conf: LogConf, worker: Worker): (exchange: Exchange) => void {
  const logs = conf.access_log.map(({ to, format, condition = "1" }) => ({
    write: openAccessLog(to, worker),
    format: conf.log_format.get(format) ?? COMBINED,
    condition,
  }));
  return (exchange) => {
    for (const { write, format, condition } of logs) {
      if (isTrue(expand(exchange, condition))) write(formatLine(exchange, format), exchange);
    }
  };
}

/** nginx uses the combined format wherever no `access_log` applies, which makes requests keep its variables. */
export function indexCombinedFormat(site: Site, draft: Draft): void {
  const usesCombined = ({ settings }: Block): boolean => {
    const logs = (settings as LogConf).access_log;
    if (logs === LOG_DIRECTIVES.access_log.initial) return draft.isFromFile;
    return logs.some(({ format }) => format === "combined");
  };
  if (!site.blocks.slice(1).some(usesCombined)) return;
  for (const name of variablesIn(COMBINED.template)) draft.indexedVariables.add(name);
}
