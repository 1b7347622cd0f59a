import type { RequestSettings } from "../../request/settings.js";
import { getField } from "../../stdlib/fields.js";
import { argumentError, type Bytes, type LuaTable, type LuaValue } from "../../vm/index.js";
import { toBytes, toNumber, typeName } from "../../vm/index.js";
import { isUnixAddress } from "./network/address.js";

/** Where to connect, and through which pool. */
export interface Target {
  readonly host: Bytes;
  readonly port: number;
  readonly key: Bytes;
  readonly poolSize: number | undefined;
  readonly backlog: number | undefined;
  /** In place of the request's. */
  readonly resolver?: "system";
}

/** `options[name]`: an options table may inherit its fields. */
export function optionOf(options: LuaTable | undefined, name: Bytes): LuaValue {
  return options && getField(options, name);
}

export const badOption = (position: number, name: string, problem: Bytes) =>
  argumentError(position, `bad "${name}" option ${problem}`);

function countOption(options: LuaTable, name: string, least: number, position: number): number | undefined {
  const number = toNumber(optionOf(options, name));
  if (number === undefined) return undefined;
  const count = Math.trunc(number) || 0;
  if (count < least) throw badOption(position, name, `value: ${count}`);
  return count;
}

/** The port as a number, or the error for Lua. */
export function readPort(port: number): number | Bytes {
  const whole = Math.trunc(port) || 0;
  return whole < 0 || whole > 65535 ? `bad port number: ${whole}` : whole;
}

/** Reads the arguments of `connect`; `position` is that of `options`. A string is the error for Lua. */
export function readTarget(
  settings: RequestSettings,
  host: Bytes,
  portArgument: LuaValue,
  options: LuaTable | undefined,
  position: number,
): Target | Bytes {
  let poolSize, backlog, key;
  if (options !== undefined) {
    const [size, pool] = [optionOf(options, "pool_size"), optionOf(options, "pool")];
    poolSize = countOption(options, "pool_size", 1, position);
    if (size !== undefined && poolSize === undefined) throw badOption(position, "pool_size", `type: ${typeName(size)}`);
    backlog = countOption(options, "backlog", 0, position);
    if (backlog !== undefined) poolSize ??= settings.socketPoolSize;
    key = toBytes(pool);
    if (pool !== undefined && key === undefined) throw badOption(position, "pool", `type: ${typeName(pool)}`);
  }
  const number = toNumber(portArgument);
  if (number === undefined) {
    return isUnixAddress(host) ? { host, port: 0, key: key ?? host, poolSize, backlog } : "missing the port number";
  }
  const port = readPort(number);
  return typeof port === "string" ? port : { host, port, key: key ?? `${host}:${port}`, poolSize, backlog };
}
