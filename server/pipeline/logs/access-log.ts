import type { Bytes } from "../../../runtime/vm/index.js";
import type { LogFormat } from "../../config/site.js";
import type { Exchange } from "../exchange.js";
import { expand, isTrue } from "../variables/template.js";

const hex = (byte: string): string => byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0");

export const escapeForLog = (text: Bytes): Bytes => text.replace(/[\0-\x1f"\\\x7f-\xff]/g, (byte) => `\\x${hex(byte)}`);

const FIELD: Record<LogFormat["escape"], (value: Bytes | undefined) => Bytes> = {
  default: (value) => (value === undefined ? "-" : escapeForLog(value)),
  json: (value = "") => JSON.stringify(value).slice(1, -1),
  none: (value = "") => value,
};

export function writeAccessLogs(exchange: Exchange): void {
  const { site, logFiles } = exchange.engine;
  for (const { file, format: name, condition } of exchange.settings.access_log) {
    const format = site.logFormats.get(name);
    if (!format || (condition !== undefined && !isTrue(expand(exchange, condition)))) continue;
    let line = "";
    for (const piece of [format.template].flat()) {
      if (typeof piece === "string") line += piece;
      else line += FIELD[format.escape](exchange.getVariable(typeof piece === "number" ? `${piece}` : piece.variable));
    }
    logFiles.open(file)(`${line}\n`);
  }
}
