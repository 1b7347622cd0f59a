// What passes between a worker and its threads. Lua's values cross as copies.

import type { LogLevel } from "../../request/log.js";
import type { RuntimeStateOptions } from "../../request/runtime.js";
import type { StopGate } from "../../stdlib/ffi/native/stop-gate.js";
import { type Bytes, type LuaKey, LuaTable, type LuaValue, NULL, tick, typeName } from "../../vm/index.js";
import type { ProfileLink } from "../../vm/index.js";

const MAX_DEPTH = 100;

/** `null` is `ngx.null`, and an array is a table's keys and values in turn. */
export type Copy = undefined | null | boolean | number | Bytes | Copy[];

export interface ThreadData {
  readonly options: RuntimeStateOptions;
  readonly logLevel: LogLevel;
  /** That of the thread which started this one. */
  readonly workerId: number;
  readonly stopGate: StopGate;
  readonly profile?: ProfileLink;
}

export interface Job {
  readonly module: Bytes;
  readonly name: Bytes;
  readonly args: readonly Copy[];
}

export type Command = Job | "exit";

export type Report =
  | { readonly kind: "log"; readonly level: LogLevel; readonly message: Bytes }
  | { readonly kind: "done"; readonly results: readonly Copy[] }
  | { readonly kind: "failed"; readonly error: Bytes };

class Uncopyable extends Error {}

function copyOf(value: LuaValue, depth: number): Copy {
  tick();
  if (typeof value !== "object") return value;
  if (value === NULL) return null;
  if (!(value instanceof LuaTable)) throw new Uncopyable(`unsupported Lua type: LUA_T${typeName(value).toUpperCase()}`);
  if (depth >= MAX_DEPTH) {
    throw new Uncopyable(`suspicious circular references, table depth exceed max depth: ${MAX_DEPTH}`);
  }
  const entries: Copy[] = [];
  value.forEach((item, key) => entries.push(copyOf(key, depth + 1), copyOf(item, depth + 1)));
  return entries;
}

/** Or the reason why they cannot be copied. */
export function copiesOf(values: readonly LuaValue[]): Copy[] | Bytes {
  try {
    return values.map((value) => copyOf(value, 1));
  } catch (error) {
    if (error instanceof Uncopyable) return error.message;
    throw error;
  }
}

export function fromCopy(copy: Copy): LuaValue {
  if (!Array.isArray(copy)) return copy === null ? NULL : copy;
  const table = new LuaTable();
  for (let at = 0; at < copy.length; at += 2) table.set(fromCopy(copy[at]) as LuaKey, fromCopy(copy[at + 1]));
  return table;
}
