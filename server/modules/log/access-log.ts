import type { Bytes } from "../../../runtime/vm/index.js";
import type { Draft } from "../../config/draft.js";
import { variablesIn } from "../../config/template.js";
import { escapeForLog } from "../../core/escapes.js";
import type { Exchange } from "../../core/exchange.js";
import type { Block, Site } from "../../core/site/site.js";
import { expand, getVariable, isTrue } from "../../core/variables.js";
import type { Worker } from "../../core/worker.js";
import { COMBINED, LOG_DIRECTIVES, type LogConf, type LogFormat } from "./directives.js";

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

/** Opens the block's access logs, and gives what writes a request's lines. */
export function accessLogger(conf: LogConf, worker: Worker): (exchange: Exchange) => void {
  const logs = conf.access_log.map(({ file, format, condition = "1" }) => ({
    write: worker.logFiles.open(file),
    format: conf.log_format.get(format) ?? COMBINED,
    condition,
  }));
  return (exchange) => {
    for (const { write, format, condition } of logs) {
      if (isTrue(expand(exchange, condition))) write(formatLine(exchange, format));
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
