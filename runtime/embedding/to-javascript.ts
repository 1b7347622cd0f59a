import { isUtf8 } from "node:buffer";
import { arrayMetatables } from "../modules/cjson/index.js";
import { EMPTY_ARRAY } from "../modules/cjson/settings.js";
import type { Runtime } from "../request/runtime.js";
import { LimitError } from "../scheduler/limit-error.js";
import { int64Of } from "../stdlib/ffi/data/cdata.js";
import { bufferFromBytes, type Bytes, formatNumber, typeName } from "../vm/index.js";
import { LuaFunction, type LuaKey, LuaTable, type LuaValue, NULL, Userdata } from "../vm/index.js";
import { type CallbackStyle, functionToJavaScript } from "./callbacks.js";
import { interopOf, luaValueBehind } from "./interop.js";
import { NaturalObject } from "./natural.js";

/** Bytes that are not UTF-8 become a Buffer, since decoding would lose them. */
export function textOrBuffer(bytes: Bytes): string | Buffer {
  if (!/[\x80-\xff]/.test(bytes)) return bytes;
  const buffer = bufferFromBytes(bytes);
  return isUtf8(buffer) ? buffer.toString() : buffer;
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

const BYTES_PER_ITEM = 8;

class Copier {
  private copies: Map<LuaTable, unknown> | undefined = undefined;
  /** One long string may be in a table a million times, and each is decoded. */
  private bytes = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly style: CallbackStyle,
  ) {}

  convert(value: LuaValue): unknown {
    const { runtime } = this;
    this.count(value);
    if (typeof value === "string") return textOrBuffer(value);
    if (typeof value !== "object") return value;
    if (value instanceof LuaTable) {
      return this.copies?.get(value) ?? (isList(runtime, value) ? this.list(value) : this.record(value));
    }
    if (value instanceof LuaFunction) return functionToJavaScript(runtime, value, this.style);
    if (value === NULL) return null;
    if (value === EMPTY_ARRAY) return [];
    if (value instanceof NaturalObject) return value.data;
    if (runtime.options.sandbox) throw new TypeError(`a ${typeName(value)} cannot leave a sandbox`);
    const integer = int64Of(value);
    if (integer !== undefined) return BigInt(integer);
    const interop = interopOf(runtime);
    const view = interop.unwrap(value);
    // A live object may itself be a function, which is the application's.
    const isLive = value instanceof Userdata && value.metatable === interop.objectMetatable;
    if (typeof view === "function" && !isLive) luaValueBehind(runtime).set(view, value);
    return view;
  }

  private count(value: LuaValue): void {
    const { limits } = this.runtime;
    this.bytes += BYTES_PER_ITEM + (typeof value === "string" ? value.length : 0);
    if (this.bytes > limits.maxMemory && limits.maxMemory > 0) throw new LimitError("maxMemory", limits);
  }

  private list(table: LuaTable): unknown[] {
    const items: unknown[] = [];
    (this.copies ??= new Map()).set(table, items);
    for (let index = 1; index <= lastIndex(table); index++) items.push(this.convert(table.get(index)));
    return items;
  }

  private record(table: LuaTable): object {
    const object: Record<string, unknown> = {};
    (this.copies ??= new Map()).set(table, object);
    table.forEach((item, key) => {
      this.count(key);
      const name = propertyName(key);
      const value = this.convert(item);
      if (!(name in object)) return void (object[name] = value);
      if (Object.hasOwn(object, name)) throw new TypeError(`a table has the key ${name} as a number and as a string`);
      // Not an assignment, which would let a key "__proto__" change the prototype.
      Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
    });
    return object;
  }
}

/** Copies plain data. `style` says what becomes of a function. */
export const toJavaScript = (runtime: Runtime, value: LuaValue, style: CallbackStyle = "async"): unknown =>
  new Copier(runtime, style).convert(value);

/** Arguments or results, from the one at `start`. */
export function listToJavaScript(
  runtime: Runtime,
  values: readonly LuaValue[],
  style: CallbackStyle = "async",
  start = 0,
): unknown[] {
  const converted = [];
  let copier: Copier | undefined;
  for (let index = start; index < values.length; index++) {
    const value = values[index];
    converted.push(typeof value === "number" ? value : (copier ??= new Copier(runtime, style)).convert(value));
  }
  return converted;
}
