import {
  type Bytes,
  call,
  firstResult,
  index,
  type LuaError,
  luaError,
  type LuaKey,
  LuaTable,
  type LuaValue,
  NULL,
  settle,
  tick,
  toNumber,
  typeName,
  Userdata,
} from "../../vm/index.js";
import { formatFinite } from "./number.js";
import { dataViews, EMPTY_ARRAY, type Settings } from "./settings.js";
import { out } from "./writer.js";

const [COMMA, COLON, QUOTE, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from(',:"[]{}');

const NOT_AN_ARRAY = -1;

const cannotSerialise = (value: LuaValue, reason: Bytes): LuaError =>
  luaError(`Cannot serialise ${typeName(value)}: ${reason}`);

const excessiveNesting = (depth: number): LuaError => luaError(`Cannot serialise, excessive nesting (${depth})`);

const isIndex = (key: LuaKey): key is number => typeof key === "number" && key >= 1 && Math.floor(key) === key;

const viewOf = (value: LuaValue) =>
  value instanceof Userdata && value.metatable !== undefined ? dataViews.get(value.metatable) : undefined;

const isUnsupported = (value: LuaValue): boolean =>
  typeof value === "object" &&
  !(value instanceof LuaTable) &&
  value !== NULL &&
  value !== EMPTY_ARRAY &&
  !viewOf(value);

/** A border, as `#` gives. LuaJIT's passes over a few holes, and lua-cjson documents that for `array_mt`. */
function denseLength(table: LuaTable): number {
  if (!table.shape.hasNumbers) return table.array.length;
  const indices: number[] = [];
  table.forEach((_, key) => isIndex(key) && indices.push(key));
  return Math.max(indices.sort((a, b) => a - b).findLast((key, rank) => rank + 1 > key / 2) ?? 0, table.length);
}

export class Encoder {
  constructor(private readonly settings: Settings) {}

  encode(value: LuaValue): Bytes {
    const start = out.length;
    try {
      if (!this.skips(value)) this.value(value, 0);
      tick((out.length - start) >> 6);
      return out.textFrom(start);
    } finally {
      out.discardFrom(start);
    }
  }

  private skips(value: LuaValue): boolean {
    return this.settings.skipUnsupported && isUnsupported(value);
  }

  private value(value: LuaValue, depth: number): void {
    if (typeof value === "string") out.quoted(value, this.settings.escapeSlash);
    else if (typeof value === "number") this.number(value);
    else if (value instanceof LuaTable) this.table(value, depth + 1);
    else if (typeof value === "boolean") out.raw(value ? "true" : "false");
    else if (value === undefined || value === NULL) out.raw("null");
    else if (value === EMPTY_ARRAY) out.raw("[]");
    else this.foreign(value, depth + 1);
  }

  private foreign(value: LuaValue, depth: number): void {
    const view = viewOf(value);
    if (view === undefined) throw cannotSerialise(value, "type not supported");
    const data = view(value as Userdata);
    if (viewOf(data) && depth > this.settings.encodeMaxDepth) throw excessiveNesting(depth);
    this.value(data, viewOf(data) ? depth : depth - 1);
  }

  private number(value: number): void {
    const { precision, encodeInvalidNumbers } = this.settings;
    if ((value | 0) === value && value > 0 && precision >= 10) out.natural(value | 0);
    else if (Number.isFinite(value)) out.raw(formatFinite(value, precision));
    else if (encodeInvalidNumbers) out.raw(encodeInvalidNumbers === "null" ? "null" : String(value));
    else throw cannotSerialise(value, "must not be NaN or Infinity");
  }

  private table(table: LuaTable, depth: number): void {
    const { settings } = this;
    if (depth > settings.encodeMaxDepth) throw excessiveNesting(depth);
    tick();
    const { metatable } = table;
    if (metatable !== undefined) {
      if (metatable === settings.metatables.array) return this.array(table, denseLength(table), depth);
      const measure = metatable.get("__len");
      if (measure !== undefined) return this.array(table, toNumber(firstResult(call(measure, table))) ?? 0, depth);
    }
    const length = this.arrayLength(table);
    if (length > 0 || (length === 0 && !settings.emptyTableAsObject)) this.array(table, length, depth);
    else if (metatable === settings.metatables.emptyArray) this.array(table, table.length, depth);
    else this.object(table, depth);
  }

  /** The highest key, if all keys are positive integers and not too many are missing. */
  private arrayLength(table: LuaTable): number {
    const { array, shape, values } = table;
    if (values.length > 0 && values[0] !== undefined && typeof shape.keys[0] === "string") return NOT_AN_ARRAY;
    if (values.length === 0 && shape.weak === undefined && !array.includes(undefined)) return array.length;
    return this.sparseLength(table);
  }

  private sparseLength(table: LuaTable): number {
    let count = 0;
    let highest = 0;
    let hasOtherKeys = false;
    table.forEach((_, key) => {
      count++;
      if (isIndex(key)) highest = Math.max(highest, key);
      else hasOtherKeys = true;
    });
    if (hasOtherKeys) return NOT_AN_ARRAY;
    const { sparseRatio, sparseSafe, convertSparse } = this.settings;
    if (sparseRatio === 0 || highest <= count * sparseRatio || highest <= sparseSafe) return highest;
    if (convertSparse) return NOT_AN_ARRAY;
    throw cannotSerialise(table, "excessively sparse array");
  }

  private array(table: LuaTable, length: number, depth: number): void {
    const isRaw = table.metatable === undefined || table.metatable === this.settings.metatables.array;
    let count = 0;
    out.byte(OPEN_ARRAY);
    for (let key = 1; key <= length; key++) {
      let item = table.get(key);
      if (item === undefined) item = this.missingItem(table, key, isRaw);
      if (this.skips(item)) continue;
      this.separate(count++, depth);
      this.value(item, depth);
    }
    if (length > 0) this.newLine(depth - 1);
    out.byte(CLOSE_ARRAY);
  }

  private missingItem(table: LuaTable, key: number, isRaw: boolean): LuaValue {
    tick();
    return isRaw ? undefined : settle(() => index(table, key));
  }

  private object(table: LuaTable, depth: number): void {
    const { array, shape, values } = table;
    let count = 0;
    out.byte(OPEN_OBJECT);
    if (array.length > 0 || shape.hasNumbers) count = this.mixedMembers(table, depth);
    else {
      for (let slot = 0; slot < values.length; slot++) {
        const value = values[slot];
        if (value !== undefined && !this.skips(value)) this.member(shape.keys[slot], value, count++, depth);
      }
    }
    if (count > 0) this.newLine(depth - 1);
    out.byte(CLOSE_OBJECT);
  }

  private mixedMembers(table: LuaTable, depth: number): number {
    let count = 0;
    table.forEach((value, key) => this.skips(value) || this.member(key, value, count++, depth));
    return count;
  }

  private member(key: LuaKey, value: LuaValue, position: number, depth: number): void {
    this.separate(position, depth);
    if (typeof key === "string") out.quoted(key, this.settings.escapeSlash);
    else if (typeof key === "number") {
      out.byte(QUOTE);
      this.number(key);
      out.byte(QUOTE);
    } else throw cannotSerialise(key, "table key must be a number or string");
    out.byte(COLON);
    if (this.settings.indent !== "") out.raw(" ");
    this.value(value, depth);
  }

  private separate(position: number, depth: number): void {
    if (position > 0) out.byte(COMMA);
    this.newLine(depth);
  }

  private newLine(depth: number): void {
    if (this.settings.indent !== "") out.raw(`\n${this.settings.indent.repeat(depth)}`);
  }
}
