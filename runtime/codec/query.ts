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

const [AMPERSAND, EQUALS, PERCENT, PLUS] = Buffer.from("&=%+");

/** Sets the key, or makes a list of its values when it comes again. */
export function addRepeatable(table: LuaTable, key: Bytes, value: LuaKey): void {
  const earlier = table.get(key);
  if (earlier === undefined) table.set(key, value);
  else if (earlier instanceof LuaTable) earlier.push(value);
  else table.set(key, LuaTable.fromList([earlier, value]));
}

const field = (query: Bytes, start: number, end: number, isEscaped: boolean): Bytes =>
  isEscaped ? unescapeUri(substring(query, start, end)) : substring(query, start, end);

/** Adds the argument that begins at `start`, if it has a name, and gives its end. */
function addArgument(table: LuaTable, query: Bytes, start: number): number {
  let name: Bytes | undefined;
  let isEscaped = false;
  let end = start;
  for (; end < query.length; end++) {
    const code = query.charCodeAt(end);
    if (code === AMPERSAND) break;
    if (code === PERCENT || code === PLUS) isEscaped = true;
    else if (code === EQUALS && name === undefined) {
      name = field(query, start, end, isEscaped);
      start = end + 1;
      isEscaped = false;
    }
  }
  const last = field(query, start, end, isEscaped);
  if (name) addRepeatable(table, name, last);
  else if (name === undefined && last !== "") addRepeatable(table, last, true);
  return end;
}

/**
 * What `ngx.decode_args` and the request's argument readers return: a table, then "truncated" if the query has more
 * than `max` arguments. A `max` of 0 or less is no limit.
 */
export function decodeQuery(query: Bytes, max = DEFAULT_MAX_ARGS): Results {
  const table = new LuaTable();
  for (let start = 0, count = 1; start < query.length; count++) {
    tick();
    const end = addArgument(table, query, start);
    if (count === max && end < query.length) return [table, "truncated"];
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
