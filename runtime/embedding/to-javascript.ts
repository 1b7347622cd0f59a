import { arrayMetatables } from "../modules/cjson/index.js";
import { EMPTY_ARRAY } from "../modules/cjson/settings.js";
import type { Runtime } from "../request/runtime.js";
import { bufferFromBytes, type Bytes, decodeUtf8, encodeUtf8, formatNumber, typeName } from "../vm/index.js";
import { LuaFunction, type LuaKey, LuaTable, type LuaValue, NULL } from "../vm/index.js";
import { invoke } from "./invoke.js";
import { interopOf, luaFunctionBehind } from "./interop.js";

/** Bytes that are not UTF-8 become a Buffer, since decoding would lose them. */
function textOrBuffer(bytes: Bytes): string | Buffer {
  const text: string = decodeUtf8(bytes);
  return text.includes("\ufffd") && encodeUtf8(text) !== bytes ? bufferFromBytes(bytes) : text;
}

function propertyName(key: LuaKey): string {
  if (typeof key === "number") return formatNumber(key);
  const name = typeof key === "string" ? textOrBuffer(key) : undefined;
  if (typeof name === "string") return name;
  throw new TypeError(
    `a table key that is ${name ? "not UTF-8" : `a ${typeName(key)}`} cannot be copied to JavaScript`,
  );
}

/** Past any holes, where `#` might stop short. */
const lastIndex = (table: LuaTable): number => table.array.length || table.length;

function isList(runtime: Runtime, table: LuaTable): boolean {
  const { metatable } = table;
  const length = lastIndex(table);
  const { array, emptyArray } = arrayMetatables(runtime);
  let count = 0;
  let onlyIndices = true;
  table.forEach((_, key) => {
    count++;
    onlyIndices &&= Number.isInteger(key) && (key as number) >= 1 && (key as number) <= length;
  });
  return onlyIndices && (count > 0 || metatable === array || metatable === emptyArray);
}

/** Copies plain data. A function becomes one that resolves to the list of its results. */
export function toJavaScript(runtime: Runtime, root: LuaValue): unknown {
  const copies = new Map<LuaTable, unknown>();

  function convert(value: LuaValue): unknown {
    if (typeof value === "string") return textOrBuffer(value);
    if (typeof value !== "object") return value;
    if (value instanceof LuaTable) return copies.get(value) ?? (isList(runtime, value) ? list(value) : record(value));
    if (value instanceof LuaFunction) {
      const callLua = (...args: unknown[]) => invoke(runtime, value, args);
      luaFunctionBehind(runtime).set(callLua, value);
      return callLua;
    }
    if (value === NULL) return null;
    return value === EMPTY_ARRAY ? [] : interopOf(runtime).unwrap(value);
  }

  function list(table: LuaTable): unknown[] {
    const items: unknown[] = [];
    copies.set(table, items);
    for (let index = 1; index <= lastIndex(table); index++) items.push(convert(table.get(index)));
    return items;
  }

  function record(table: LuaTable): object {
    const object = {};
    copies.set(table, object);
    table.forEach((value, key) => {
      const name = propertyName(key);
      if (Object.hasOwn(object, name)) throw new TypeError(`a table has the key ${name} as a number and as a string`);
      // Not an assignment, which would let a key "__proto__" change the prototype.
      Object.defineProperty(object, name, {
        value: convert(value),
        enumerable: true,
        writable: true,
        configurable: true,
      });
    });
    return object;
  }

  return convert(root);
}
