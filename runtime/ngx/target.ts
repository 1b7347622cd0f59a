import { escapeForLog, hexOf } from "../codec/hex.js";
import { type Query, splitTarget } from "../request/query.js";
import { argumentError, type Bytes, LuaTable, type LuaValue, toBytes, typeName } from "../vm/index.js";
import { encodeQuery } from "../codec/query.js";
import { unescapeUri } from "../codec/uri.js";

// The URIs and query strings that Lua hands to captures, redirects and rewrites.

export interface Target {
  /** Decoded. */
  readonly uri: Bytes;
  readonly args: Query;
}

const UNSAFE_PATH = /^$|\0|(?:^|\/)\.\.(?:\/|$)/;

/** Splits off the query, and adds `extraArgs` to it. Nothing for a path that is empty, has a NUL or climbs with `..`. */
export function parseTarget(target: Bytes, extraArgs: Bytes): Target | undefined {
  const [path, args] = splitTarget(target);
  const uri = unescapeUri(path, "keep");
  if (UNSAFE_PATH.test(uri)) return undefined;
  return { uri, args: args && extraArgs ? `${args}&${extraArgs}` : extraArgs || args };
}

/** A query given as a string, a number or a table; nothing for another type. */
export const queryOf = (value: LuaValue): Bytes | undefined =>
  value instanceof LuaTable ? encodeQuery(value) : toBytes(value);

export function checkQuery(value: LuaValue, position: number): Bytes {
  const query = queryOf(value);
  if (query !== undefined) return query;
  throw argumentError(position, `string, number, or table expected, but got ${typeName(value)}`);
}

/** The start of ngx_lua's message about a control character in a URI, if there is one; `what` names the URI. */
export function unsafeByteMessage(uri: Bytes, what: Bytes): Bytes | undefined {
  const unsafe = /[\0-\x08\n-\x1f\x7f]/.exec(uri);
  if (unsafe === null) return undefined;
  return `unsafe byte "0x${hexOf(unsafe[0])}" in ${what} "${escapeForLog(uri)}"`;
}
