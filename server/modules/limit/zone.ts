// What limit_req and limit_conn have in common: a shared zone, and the key under which a request is counted in it.

import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import type { Template } from "../../config/template.js";
import { oneOf, parseSize } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import { expand } from "../../core/variables.js";

const MIN_ZONE_BYTES = 32 * 1024;

export interface KeyedZone {
  readonly name: Bytes;
  readonly size: number;
  readonly key: Template;
  readonly keySource: Bytes;
}

export const logLevelName = oneOf("info", "notice", "warn", "error");

export const LOG_LEVELS = { error: LogLevel.Error, warn: LogLevel.Warn, notice: LogLevel.Notice, info: LogLevel.Info };

/** Reads the directive's first argument as the key, and `zone=name:size` among `args`, which may hold nothing else. */
export function readKeyedZone(
  reading: Reading,
  args: readonly Bytes[],
  earlier: ReadonlyMap<Bytes, KeyedZone>,
): KeyedZone {
  const stray = args.find((arg) => !arg.startsWith("zone="));
  if (stray !== undefined) throw reading.mistake(`invalid parameter "${stray}"`);
  const arg = args.at(-1) ?? "zone=:32k";
  const [, name, written = ""] = /^zone=([^:]*):(.*)$/s.exec(arg) ?? [];
  const size = parseSize(written);
  if (size === undefined) throw reading.mistake(`invalid zone size "${arg}"`);
  if (size < MIN_ZONE_BYTES) throw reading.mistake(`zone "${arg}" is too small`);
  if (name === "") throw reading.mistake(`"${reading.name}" must have "zone" parameter`);
  const other = earlier.get(name);
  if (other) throw reading.mistake(`${reading.name} "${name}" is already bound to key "${other.keySource}"`);
  const [keySource] = reading.args;
  return { name, size, key: reading.template(keySource), keySource };
}

/** For `limit_req` or `limit_conn`: a block may name a zone once, and the matching directive must declare it. */
export function checkZoneUse(reading: Reading, name: Bytes): void {
  const { scope, draft, name: directive } = reading;
  if (scope.collection<{ zoneName: Bytes }[]>(directive, []).some(({ zoneName }) => zoneName === name)) {
    throw reading.mistake(`"${directive}" directive is duplicate`);
  }
  draft.finalChecks.push(() => {
    const owner = draft.zones.get(name)?.owner;
    if (owner === `${directive}_zone`) return;
    if (owner) throw reading.mistake(`the shared memory zone "${name}" is already declared for a different use`);
    throw reading.mistake(`zero size shared memory zone "${name}": no "${directive}_zone" declares it`);
  });
}

/** Empty if the request is not to be limited. */
export function keyFor(exchange: Exchange, { key: template, keySource }: KeyedZone, maxBytes: number): Bytes {
  const key = expand(exchange, template);
  if (key.length <= maxBytes) return key;
  exchange.request.log(LogLevel.Error, `the value of the "${keySource}" key is more than ${maxBytes} bytes: "${key}"`);
  return "";
}
