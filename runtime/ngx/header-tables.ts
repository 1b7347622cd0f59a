import { perRuntime } from "../request/per-runtime.js";
import { type HeaderList, lowerName } from "../request/header-list.js";
import type { Runtime } from "../request/runtime.js";
import { cached } from "../stdlib/string/cache.js";
import { type Bytes, checkString, functionTable, LuaTable, type LuaValue } from "../vm/index.js";
import type { Results } from "../vm/index.js";
import { stringOf } from "./arguments.js";
import { addRepeatable } from "../codec/query.js";
import { escapeUri } from "../codec/uri.js";

// What request and response headers have in common, as Lua reads and writes them.

export const DEFAULT_MAX_HEADERS = 100;

const dashed = cached((name) => name.replaceAll("_", "-"));

/** Lets `headers.content_type` and `headers["Content-Type"]` find `content-type`, and `headers.X_Id` find `x_id`. */
const headersMetatable = perRuntime(() =>
  functionTable({
    __index(table, key) {
      const headers = table as LuaTable;
      const name = lowerName(checkString(key, 2));
      return headers.get(name) ?? headers.get(dashed(name));
    },
  }),
);

/** The table of `get_headers`, then "truncated" if there are more than `max` lines. A `max` of 0 is no limit. */
export function headerTable(runtime: Runtime, { raw: lines }: HeaderList, max: number, keepCase: boolean): Results {
  const table = new LuaTable();
  const end = max > 0 ? Math.min(2 * max, lines.length) : lines.length;
  for (let at = 0; at < end; at += 2) addRepeatable(table, keepCase ? lines[at] : lowerName(lines[at]), lines[at + 1]);
  if (!keepCase) table.setMetatable(headersMetatable(runtime));
  return end < lines.length ? [table, "truncated"] : table;
}

const headerValue = (value: LuaValue): Bytes => escapeUri(stringOf(value), "headerValue");

/** The values that Lua gave for a header, with control characters escaped so that none can start a new line. */
export function headerValues(value: LuaValue): Bytes[] {
  if (value === undefined) return [];
  if (!(value instanceof LuaTable)) return [headerValue(value)];
  return Array.from({ length: value.length }, (_, at) => value.get(at + 1)).map(headerValue);
}

/** What follows from a header's name. */
export interface HeaderRules {
  /** Escaped already. */
  readonly name: Bytes;
  readonly lowerName: Bytes;
  /** Whether the header can appear only once, so that the last value wins. */
  readonly single: boolean;
  /** Whether an empty value that joins others is kept, as it is in a request. */
  readonly keepsEmpty: boolean;
}

const isLength = (value: Bytes): boolean => /^\d{0,18}$/.test(value);

/**
 * With `adds`, the values join those that are there. An empty value, like none, removes the header. False, with nothing
 * changed, for a Content-Length that is no number.
 */
export function changeHeader(
  headers: HeaderList,
  rules: HeaderRules,
  values: readonly Bytes[],
  adds: boolean,
): boolean {
  const { name, single, keepsEmpty } = rules;
  if (rules.lowerName === "content-length" && !values.every(isLength)) return false;
  if (values.length === 0) headers.delete(name);
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    const replaces = single || (index === 0 && !adds);
    if (replaces && value === "") headers.delete(name);
    else if (replaces) headers.set(name, value);
    else if (value !== "" || keepsEmpty) headers.add(name, value);
  }
  return true;
}
