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
import { exposeFunction, type JavaScriptFunction } from "./expose.js";
import { interopOf, luaFunctionBehind } from "./interop.js";

function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  // Not a comparison with Object.prototype: test runners make their objects in another realm.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function exactNumber(integer: bigint): number {
  if (Number.isSafeInteger(Number(integer))) return Number(integer);
  throw new RangeError(`${integer} does not fit in a Lua number: pass it as a string`);
}

/** A longer string is passed as it is: it comes before the heap's guard can refuse a copy. */
const LONGEST_COPIED = 1 << 16;

/** The application's string may be a piece of a much longer one. */
const fromText = (text: string): Bytes => chargeFor(encodeUtf8(text.length <= LONGEST_COPIED ? detach(text) : text));

/** Copies plain data. Any other object stays live, through fengari-interop. */
export function toLua(runtime: Runtime, root: unknown): LuaValue {
  const copies = new Map<object, LuaTable>();

  function convert(value: unknown, owner?: object): LuaValue {
    if (value === undefined || typeof value === "boolean" || typeof value === "number") return value;
    if (value === null) return NULL;
    if (typeof value === "string") return fromText(value);
    if (typeof value === "bigint") return exactNumber(value);
    if (typeof value === "function") {
      return luaFunctionBehind(runtime).get(value) ?? exposeFunction(runtime, value as JavaScriptFunction, owner);
    }
    if (ArrayBuffer.isView(value) && Object.prototype.toString.call(value) === "[object Uint8Array]") {
      return bytesFromBuffer(Buffer.from(value.buffer, value.byteOffset, value.byteLength));
    }
    if (typeof value !== "object" || !(Array.isArray(value) || isPlainObject(value))) {
      return interopOf(runtime).wrap(value);
    }
    return copies.get(value) ?? copy(value);
  }

  function copy(object: object): LuaTable {
    const table = new LuaTable();
    copies.set(object, table);
    if (!Array.isArray(object)) {
      for (const [key, value] of Object.entries(object)) table.set(encodeUtf8(key), convert(value, object));
      return table;
    }
    // As in JSON, a hole is null: nil would cut the list short.
    for (const item of object) table.push(convert(item) ?? NULL);
    table.setMetatable(arrayMetatables(runtime).array);
    return table;
  }

  return convert(root);
}
