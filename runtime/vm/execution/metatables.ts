import type { Bytes } from "../values/bytes.js";
import { IndexableFunction } from "../values/function.js";
import { LuaTable } from "../values/table.js";
import { LightUserdata, Userdata } from "../values/userdata.js";
import { type LuaValue, typeName } from "../values/value.js";
import { state } from "./state.js";

/** The real metatable, whatever its `__metatable` field says. */
export function metatableOf(value: LuaValue): LuaTable | undefined {
  if (value instanceof LuaTable) return value.metatable;
  if (value instanceof Userdata && !(value instanceof LightUserdata)) return value.metatable;
  if (value instanceof IndexableFunction) return value.metatable;
  const { typeMetatables } = state.vm;
  return typeof value === "string" ? typeMetatables.string : typeMetatables[typeName(value)];
}

export const metamethod = (value: LuaValue, event: Bytes): LuaValue => metatableOf(value)?.get(event);
