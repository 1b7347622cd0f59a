import {
  admitString,
  type Bytes,
  checkInteger,
  checkString,
  checkTable,
  formatNumber,
  luaError,
  type LuaValue,
} from "../../vm/index.js";
import { type Entry, ngxFunction } from "../declare.js";
import { inputText } from "./arguments.js";
import { byteEscaper } from "../../codec/byte-escaper.js";
import { decodeQuery, encodeQuery } from "../../codec/query.js";
import { escapeUri, type Escaping, unescapeUri } from "../../codec/uri.js";

/** By the numbers that nginx gives them. */
const ESCAPINGS: readonly Escaping[] = ["uri", "args", "component", "html", "refresh", "memcached", "memcached"];

const SQL_LETTERS: Readonly<Record<string, Bytes>> = {
  "\0": "0",
  "\b": "b",
  "\n": "n",
  "\r": "r",
  "\t": "t",
  "\x1a": "Z",
};

export const escapeSql = byteEscaper(/[\0\b\n\r\t\x1a\\'"]/, (byte) => `\\${SQL_LETTERS[byte] ?? byte}`);

function checkEscaping(type: LuaValue = 2): Escaping {
  if (typeof type !== "number") throw luaError('"type" is not a number', 2);
  if (!(type >= 0 && type <= ESCAPINGS.length - 1)) throw luaError(`"type" ${formatNumber(type)} out of range`, 2);
  return ESCAPINGS[Math.trunc(type)];
}

export const escapingEntries: readonly Entry[] = [
  ngxFunction(
    {
      path: "ngx.escape_uri",
      syntax: "escaped = ngx.escape_uri(text, type?)",
      summary: "Percent-encodes a URI component, or with type 0 a whole URI.",
    },
    (_, text, type) => escapeUri(inputText(text), checkEscaping(type)),
  ),
  ngxFunction(
    { path: "ngx.unescape_uri", syntax: "text = ngx.unescape_uri(escaped)", summary: "Decodes `%XX` and `+`." },
    (_, text) => unescapeUri(inputText(text)),
  ),
  ngxFunction(
    { path: "ngx.encode_args", syntax: "query = ngx.encode_args(args)", summary: "A table, as a query string." },
    (_, ...args) => {
      if (args.length !== 1) throw luaError(`expecting 1 argument but seen ${args.length}`);
      return encodeQuery(checkTable(args[0], 1));
    },
  ),
  ngxFunction(
    {
      path: "ngx.decode_args",
      syntax: "args, err = ngx.decode_args(query, max_args?)",
      summary: "A query string, as a table of at most 100 arguments unless told otherwise.",
    },
    (_, ...args) => {
      if (args.length !== 1 && args.length !== 2) throw luaError(`expecting 1 or 2 arguments but seen ${args.length}`);
      return decodeQuery(inputText(checkString(args[0], 1)), args.length === 2 ? checkInteger(args[1], 2) : undefined);
    },
  ),
  ngxFunction(
    { path: "ngx.quote_sql_str", syntax: "quoted = ngx.quote_sql_str(text)", summary: "A string literal for MySQL." },
    (_, ...args) => {
      if (args.length !== 1) throw luaError("expecting one argument");
      return admitString(`'${escapeSql(inputText(checkString(args[0], 1)))}'`);
    },
  ),
];
