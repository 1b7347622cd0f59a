// `t.name` and `t.name = v`. Each place in the code remembers where it last found its key.
import type { Instruction } from "../bytecode/instruction.js";
import { LuaFunction } from "../values/function.js";
import { LuaTable } from "../values/table.js";
import type { LuaValue, Results } from "../values/value.js";
import { index, indexHandler, newindexHandler, setIndex } from "./indexing.js";
import { state } from "./state.js";

/** Longer chains of `__index` tables, which may be loops, go the general way. */
const MAX_INHERITANCE = 8;

function slotOf({ shape }: LuaTable, site: Instruction): number {
  if (shape === site.shape) return site.slot;
  if (shape === site.shapeWithoutKey) return -1;
  const slot = shape.find(site.key);
  if (slot >= 0) {
    site.shape = shape;
    site.slot = slot;
  }
  return slot;
}

export function getField(object: LuaValue, site: Instruction): Results {
  let metatable: LuaTable | undefined;
  if (object instanceof LuaTable) {
    const slot = slotOf(object, site);
    if (slot >= 0) {
      const value = object.values[slot];
      if (value !== undefined) return value;
    } else if (object.shape.shared) site.shapeWithoutKey = object.shape;
    else if (object.shape.weak !== undefined) return index(object, site.key);
    metatable = object.metatable;
    if (metatable === undefined) return undefined;
  } else if (typeof object === "string") metatable = state.vm.typeMetatables.string;

  for (let link = 0; link < MAX_INHERITANCE && metatable !== undefined; link++) {
    const holder = indexHandler(metatable);
    if (link === 0 && holder instanceof LuaFunction) return holder.run(object, site.key);
    if (!(holder instanceof LuaTable) || holder.shape.weak !== undefined) break;
    const slot = holder.shape === site.otherShape ? site.otherSlot : holder.shape.find(site.key);
    if (slot >= 0 && holder.values[slot] !== undefined) {
      site.otherShape = holder.shape;
      site.otherSlot = slot;
      return holder.values[slot];
    }
    metatable = holder.metatable;
    if (metatable === undefined) return undefined;
  }
  return index(object, site.key);
}

export function setField(object: LuaValue, site: Instruction, value: LuaValue): Results {
  if (!(object instanceof LuaTable) || (object.metatable && newindexHandler(object.metatable) !== undefined)) {
    return setIndex(object, site.key, value);
  }
  const { shape } = object;
  const slot = slotOf(object, site);
  if (slot >= 0) object.values[slot] = value;
  else if (shape === site.shapeWithoutKey) object.addSlot(site.otherShape, value);
  else {
    object.set(site.key, value);
    if (object.shape.shared && object.shape !== shape && site.key !== "__mode") {
      site.shapeWithoutKey = shape;
      site.otherShape = object.shape;
    }
  }
  return undefined;
}
