import {
  bufferFromBytes,
  type Bytes,
  checkKey,
  luaError,
  LuaTable,
  type LuaValue,
  NULL,
  substring,
} from "../../vm/index.js";
import type { Ffi } from "../ffi/index.js";
import { cdataTypeOfTag, decodeCdata } from "./cdata.js";
import { type Dictionaries, MAX_DEPTH, MEDIUM_COUNT, Tag } from "./encode.js";

/** Reads what `encode` or LuaJIT wrote. */
export class Decoder {
  position = 0;

  constructor(
    private readonly data: Bytes,
    private readonly dictionaries: Dictionaries,
    private readonly ffi: Ffi,
  ) {}

  value(depth = 0): LuaValue {
    const tag = this.count();
    if (tag >= Tag.String) return this.take(tag - Tag.String);
    if (tag >= Tag.Table && tag <= Tag.KnownMetatable) return this.table(tag, depth);
    if (tag <= Tag.Null) return [undefined, false, true, NULL][tag];
    if (tag === Tag.Integer) return bufferFromBytes(this.take(4)).readInt32LE();
    if (tag === Tag.Number) return bufferFromBytes(this.take(8)).readDoubleLE();
    if (tag === Tag.KnownString) return this.lookUp(this.dictionaries.strings);
    const type = cdataTypeOfTag(tag);
    if (type === undefined) throw unknownTag(tag);
    return decodeCdata(this.ffi.world, type, this.take(type.size));
  }

  private table(firstTag: number, depth: number): LuaTable {
    if (depth >= MAX_DEPTH) throw luaError("too deep to serialize");
    const hasMetatable = firstTag === Tag.KnownMetatable;
    const metatable = hasMetatable ? (this.lookUp(this.dictionaries.metatables) as LuaTable) : undefined;
    const tag = hasMetatable ? this.count() : firstTag;
    if (tag < Tag.Table || tag >= Tag.KnownMetatable) throw unknownTag(tag);
    const arrayEnd = tag & 6 ? this.count() : 0;
    const entries = tag & 1 ? this.count() : 0;
    const table = new LuaTable();
    for (let index = tag & 4 ? 1 : 0; index < arrayEnd; index++) table.set(index, this.value(depth + 1));
    for (let entry = 0; entry < entries; entry++) {
      const key = checkKey(this.value(depth + 1));
      if (table.get(key) !== undefined) throw luaError("duplicate table key");
      table.set(key, this.value(depth + 1));
    }
    table.setMetatable(metatable);
    return table;
  }

  private lookUp(dictionary: readonly LuaValue[]): LuaValue {
    const index = this.count();
    const entry = dictionary[index];
    if (entry === undefined || entry === false) throw luaError(`cannot deserialize dictionary index ${index + 1}`);
    return entry;
  }

  private count(): number {
    const first = this.take(1).charCodeAt(0);
    if (first < MEDIUM_COUNT) return first;
    if (first === 0xff) return bufferFromBytes(this.take(4)).readUInt32LE();
    return ((first & 0x1f) << 8) + this.take(1).charCodeAt(0) + MEDIUM_COUNT;
  }

  private take(length: number): Bytes {
    if (this.position + length > this.data.length) throw luaError("unexpected end of buffer");
    return substring(this.data, this.position, (this.position += length));
  }
}

const unknownTag = (tag: number) => luaError(`cannot deserialize tag 0x${tag.toString(16).padStart(2, "0")}`);
