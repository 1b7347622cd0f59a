import {
  type Bytes,
  luaError,
  type LuaKey,
  LuaTable,
  reserveMemory,
  type Results,
  substring,
  tick,
  toBytes,
  typeName,
} from "../vm/index.js";
import { escapeUri, unescapeUri } from "./uri.js";

const DEFAULT_MAX_ARGS = 100;

/** Sets the key, or makes a list of its values when it comes again. */
export function addRepeatable(table: LuaTable, key: Bytes, value: LuaKey): void {
  const earlier = table.get(key);
  if (earlier === undefined) table.set(key, value);
  else if (earlier instanceof LuaTable) earlier.push(value);
  else table.set(key, LuaTable.fromList([earlier, value]));
}

/**
 * What `ngx.decode_args` and the request's argument readers return: a table, then "truncated" if the query has more
 * than `max` arguments. A `max` of 0 or less is no limit.
 */
export function decodeQuery(query: Bytes, max = DEFAULT_MAX_ARGS): Results {
  const table = new LuaTable();
  const field = (start: number, end: number): Bytes => unescapeUri(substring(query, start, end));
  for (let start = 0, count = 1; start < query.length; count++) {
    tick();
    const ampersand = query.indexOf("&", start);
    const end = ampersand < 0 ? query.length : ampersand;
    const pair = query.slice(start, end);
    const equals = pair.indexOf("=");
    if (equals > 0) addRepeatable(table, field(start, start + equals), field(start + equals + 1, end));
    else if (equals < 0 && pair !== "") addRepeatable(table, field(start, end), true);
    if (count === max && ampersand >= 0) return [table, "truncated"];
    start = end + 1;
  }
  return table;
}

/** A table of arguments as a query string. It raises ngx_lua's errors for keys and values of the wrong type. */
export function encodeQuery(args: LuaTable): Bytes {
  const pairs: Bytes[] = [];
  let size = 0;
  const push = (pair: Bytes): void => {
    tick(1 + (pair.length >> 6));
    size += pair.length + 1;
    pairs.push(pair);
  };
  const add = (name: Bytes, value: LuaKey): void => {
    if (value === false) return tick();
    if (value === true) return push(name);
    const text = toBytes(value);
    if (text === undefined) throw luaError(`attempt to use ${typeName(value)} as query arg value`);
    push(`${name}=${escapeUri(text)}`);
  };
  args.forEach((value, key) => {
    if (typeof key !== "string") throw luaError('attempt to use a non-string key in the "args" option table');
    const name = escapeUri(key);
    if (value instanceof LuaTable) value.forEach((item) => add(name, item));
    else add(name, value);
  });
  reserveMemory(size);
  return pairs.join("&");
}
