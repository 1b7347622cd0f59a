import { arrayMetatables } from "../modules/cjson/index.js";
import type { Runtime } from "../request/runtime.js";
import {
  type Bytes,
  bytesFromBuffer,
  chargeFor,
  detach,
  encodeUtf8,
  LuaTable,
  type LuaValue,
  NULL,
} from "../vm/index.js";
import { functionToLua, type JavaScriptFunction, type Owner } from "./expose.js";
import { interopOf, luaValueBehind } from "./interop.js";
import { checkSafeToGive, isNatural, isPlainObject } from "./members.js";
import { naturalObject } from "./natural.js";

function exactNumber(integer: bigint): number {
  if (Number.isSafeInteger(Number(integer))) return Number(integer);
  throw new RangeError(`${integer} does not fit in a Lua number: pass it as a string`);
}

/** A longer string is passed as it is: it comes before the heap's guard can refuse a copy. */
const LONGEST_COPIED = 1 << 16;

/** The application's string may be a piece of a much longer one. */
const fromText = (text: string): Bytes => chargeFor(encodeUtf8(text.length <= LONGEST_COPIED ? detach(text) : text));

const isByteArray = (value: object): value is Uint8Array =>
  ArrayBuffer.isView(value) && Object.prototype.toString.call(value) === "[object Uint8Array]";

/** The tables that one conversion has made, so that shared parts stay shared. */
type Copies = Map<object, LuaTable>;

/** Copies plain data. Any other object crosses as itself. `owner` is what a function was read from. */
export function toLua(runtime: Runtime, value: unknown, owner?: Owner, copies?: Copies): LuaValue {
  if (value === undefined || typeof value === "boolean" || typeof value === "number") return value;
  if (typeof value === "string") return fromText(value);
  if (value === null) return NULL;
  if (typeof value === "bigint") return exactNumber(value);
  if (typeof value === "function") {
    return luaValueBehind(runtime).get(value) ?? functionToLua(runtime, value as JavaScriptFunction, owner);
  }
  if (typeof value === "object") {
    if (Array.isArray(value) || isPlainObject(value)) return copies?.get(value) ?? copy(runtime, value, copies);
    if (isByteArray(value)) return bytesFromBuffer(Buffer.from(value.buffer, value.byteOffset, value.byteLength));
  }
  return isNatural(runtime) ? naturalObject(runtime, value) : interopOf(runtime).wrap(value);
}

export function listToLua(runtime: Runtime, values: readonly unknown[]): LuaValue[] {
  const converted = [];
  for (const value of values) converted.push(toLua(runtime, value));
  return converted;
}

function copy(runtime: Runtime, object: object, copies: Copies = new Map()): LuaTable {
  if (runtime.options.sandbox) checkSafeToGive(object);
  const table = new LuaTable();
  copies.set(object, table);
  if (Array.isArray(object)) {
    // As in JSON, a hole is null: nil would cut the list short.
    for (const item of object) table.push(toLua(runtime, item, undefined, copies) ?? NULL);
    table.setMetatable(arrayMetatables(runtime).array);
  } else {
    const owner = { object, self: table };
    for (const key of Object.keys(object)) {
      table.set(encodeUtf8(key), toLua(runtime, object[key as keyof object], owner, copies));
    }
  }
  return table;
}
