// Values as Lua would write them. Nothing here runs the program's code.
import { isUtf8 } from "node:buffer";
import { backslashEncode } from "../../../../runtime/codec/hex.js";
import { bufferFromBytes, type Bytes, Coroutine, decodeUtf8, type LuaKey } from "../../../../runtime/vm/index.js";
import { LuaTable, type LuaValue, NULL, rawToString } from "../../../../runtime/vm/index.js";

/** How many bytes of a string are shown: in a list of variables, and inside a table's preview. */
export const SHOWN_BYTES = 1000;
const PREVIEW_BYTES = 40;
const PREVIEW_ENTRIES = 8;

const KEYWORDS = new Set(
  "and break do else elseif end false for function if in local nil not or repeat return then true until while".split(
    " ",
  ),
);

const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", '"': '\\"', "\\": "\\\\" };

const escape = (byte: string): string => ESCAPES[byte] ?? backslashEncode(byte);

/** UTF-8 is shown as text, and any other string byte by byte. */
function quote(bytes: Bytes, limit: number): string {
  let end = Math.min(limit, bytes.length);
  // Not through the middle of a character.
  while (end > limit - 3 && (bytes.charCodeAt(end) & 0xc0) === 0x80) end--;
  const shown = bytes.slice(0, end);
  const special = isUtf8(bufferFromBytes(shown)) ? /[\0-\x1f\x7f"\\]/g : /[^ -~]|["\\]/g;
  const literal = `"${decodeUtf8(shown.replace(special, escape))}"`;
  return end === bytes.length ? literal : `${literal}… (${bytes.length} bytes)`;
}

export const isName = (key: LuaKey): key is Bytes =>
  typeof key === "string" && /^[A-Za-z_]\w*$/.test(key) && !KEYWORDS.has(key);

/** As a table's constructor has it. */
export function keyText(key: LuaKey, limit = SHOWN_BYTES): string {
  if (isName(key) && key.length <= limit) return key;
  return `[${typeof key === "string" ? quote(key, limit) : decodeUtf8(rawToString(key))}]`;
}

function tablePreview(table: LuaTable): string {
  const parts: string[] = [];
  let position = 1;
  for (let entry = table.next(undefined); entry; entry = table.next(entry[0])) {
    if (parts.length === PREVIEW_ENTRIES) return `{${parts.join(", ")}, …}`;
    const [key, value] = entry;
    const text = value instanceof LuaTable ? (value.next(undefined) ? "{…}" : "{}") : preview(value, PREVIEW_BYTES);
    parts.push(key === position ? text : `${keyText(key, PREVIEW_BYTES)} = ${text}`);
    if (key === position) position++;
  }
  return `{${parts.join(", ")}}`;
}

/** One line for a value, with at most `limit` bytes of a string. */
export function preview(value: LuaValue, limit = SHOWN_BYTES): string {
  if (typeof value === "string") return quote(value, limit);
  if (value instanceof LuaTable) return tablePreview(value);
  if (value instanceof Coroutine) return `${rawToString(value)} (${value.status})`;
  return value === NULL ? "ngx.null" : decodeUtf8(rawToString(value));
}
