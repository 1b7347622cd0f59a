// set-misc's directives that make one text of another. Lua reaches the same through `ndk.set_var`.

import { isUtf8 } from "node:buffer";
import { decodeBase32, encodeBase32 } from "../../codec/base32.js";
import { decodeBase64 } from "../../codec/base64.js";
import { digest } from "../../codec/digest.js";
import { escapeUri } from "../../codec/uri.js";
import { cachedTime } from "../../request/cached-time.js";
import { LogLevel } from "../../request/log.js";
import type { Request } from "../../request/request.js";
import { GREENWICH, localZone, momentAt, strftime, type TimeZone } from "../../stdlib/index.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer } from "../../vm/index.js";
import { escapeSql } from "../codec/escaping.js";

export interface Conversion {
  readonly summary: string;
  /** How many texts the directive takes. By default one, or none to convert its variable in place. */
  readonly texts?: 0 | 1;
  /** Undefined on failure, which it has logged. */
  convert(text: Bytes, request: Request): Bytes | undefined;
}

const LOWER_CASE = "abcdefghijklmnopqrstuvwxyz";
const MAX_RANDOM_LENGTH = 64;

export const fail = (request: Request, message: Bytes): undefined => void request.log(LogLevel.Error, message);

const encoder = (encoding: BufferEncoding) => (text: Bytes) => bufferFromBytes(text).toString(encoding);

const decoder = (name: string, decode: (text: Bytes) => Bytes | undefined) => (text: Bytes, request: Request) =>
  decode(text) ?? fail(request, `set_decode_${name}: invalid value`);

const decodeHex = (text: Bytes): Bytes | undefined =>
  text.length % 2 === 0 && !/[^\da-f]/i.test(text) ? bytesFromBuffer(Buffer.from(text, "hex")) : undefined;

/** Unlike `ngx.unescape_uri`, it drops a `%` that begins no escape, and after one good digit the bad one too. */
const unescapeLossily = (text: Bytes): Bytes =>
  text.replace(/\+|%(?:([\da-f]{2})|[\da-f].?|(.?))/gis, (whole, code?: string, kept: Bytes = "") => {
    if (whole === "+") return " ";
    return code ? String.fromCharCode(parseInt(code, 16)) : kept;
  });

const quoteSql = (text: Bytes): Bytes => `'${escapeSql(text).replaceAll("$", "\\$")}'`;

/** What is not UTF-8 is written as a `bytea` is. */
function quotePostgres(text: Bytes): Bytes {
  if (text === "") return "''";
  const quoted = `E${quoteSql(text)}`;
  if (isUtf8(bufferFromBytes(text))) return quoted;
  return quoted.replace(/[\x80-\xff]/g, (byte) => `\\\\${byte.charCodeAt(0).toString(8)}`);
}

const formatNow = (format: Bytes, { runtime }: Request, zone: TimeZone = localZone(runtime.options.environment)) =>
  strftime(format, momentAt(Math.floor(cachedTime(runtime).now / 1000), zone)!);

const randomText = (alphabet: Bytes) => (length: Bytes, request: Request) => {
  const count = /^\d+$/.test(length) ? Number(length) : 0;
  if (count < 1 || count > MAX_RANDOM_LENGTH) return fail(request, `set_random: bad "length" argument: ${length}`);
  const { randomInt } = process.getBuiltinModule("node:crypto");
  return Array.from({ length: count }, () => alphabet[randomInt(alphabet.length)]).join("");
};

export const CONVERSIONS: Readonly<Record<string, Conversion>> = {
  set_escape_uri: { summary: "Escapes a text for a query.", convert: (text) => escapeUri(text) },
  set_unescape_uri: { summary: "Decodes `%XX` and `+`.", convert: unescapeLossily },
  set_quote_sql_str: { summary: "Makes a string literal for MySQL.", convert: quoteSql },
  set_quote_pgsql_str: { summary: "Makes one for PostgreSQL.", convert: quotePostgres },
  set_quote_json_str: {
    summary: "Makes a JSON string, or `null` of an empty text.",
    convert: (text) => (text === "" ? "null" : JSON.stringify(text)),
  },
  set_encode_hex: { summary: "Encodes as hexadecimal digits.", convert: encoder("hex") },
  set_decode_hex: { summary: "Decodes them.", convert: decoder("hex", decodeHex) },
  set_encode_base32: {
    summary: "Encodes as base32.",
    convert: (text, { settings }) => encodeBase32(text, settings.base32Alphabet, settings.base32Padding),
  },
  set_decode_base32: {
    summary: "Decodes it. What is invalid gives an empty text.",
    convert: (text, { settings }) => decodeBase32(text, settings.base32Alphabet) ?? "",
  },
  set_encode_base64: { summary: "Encodes as Base64.", convert: encoder("base64") },
  set_decode_base64: { summary: "Decodes it.", convert: decoder("base64", (text) => decodeBase64(text, "base64")) },
  set_encode_base64url: { summary: "Encodes as Base64 for URLs.", convert: encoder("base64url") },
  set_decode_base64url: {
    summary: "Decodes it.",
    convert: decoder("base64url", (text) => decodeBase64(text, "base64url")),
  },
  set_md5: { summary: "Gives the MD5, in hexadecimal.", convert: (text) => digest("md5", text, "hex") },
  set_sha1: { summary: "Gives the SHA-1, in hexadecimal.", convert: (text) => digest("sha1", text, "hex") },
  set_secure_random_alphanum: {
    summary: `Gives from 1 to ${MAX_RANDOM_LENGTH} random letters and digits.`,
    convert: randomText(`${LOWER_CASE}${LOWER_CASE.toUpperCase()}0123456789`),
  },
  set_secure_random_lcalpha: { summary: "The same, with small letters only.", convert: randomText(LOWER_CASE) },
  set_local_today: {
    summary: "Gives the local date, as `yyyy-mm-dd`.",
    texts: 0,
    convert: (_, request) => formatNow("%Y-%m-%d", request),
  },
  set_formatted_local_time: {
    summary: "Gives the local time, in a format of `strftime`.",
    texts: 1,
    convert: (format, request) => formatNow(format, request),
  },
  set_formatted_gmt_time: {
    summary: "The same, in GMT.",
    texts: 1,
    convert: (format, request) => formatNow(format, request, GREENWICH),
  },
};
