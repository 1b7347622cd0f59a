import { instructionError, operandError } from "../debug/errors.js";
import { LuaFunction } from "../values/function.js";
import { LuaTable } from "../values/table.js";
import type { LuaKey, LuaValue, Results } from "../values/value.js";
import { checkStore } from "./freeze.js";
import { metamethod } from "./metatables.js";
import { state } from "./state.js";

const MAX_CHAIN = 100;

/** `object[key]` with metamethods. It may suspend, and only its first result counts. */
export function index(object: LuaValue, key: LuaValue): Results {
  for (let link = 0; link < MAX_CHAIN; link++) {
    let handler: LuaValue;
    if (object instanceof LuaTable) {
      const value = object.get(key);
      if (value !== undefined || object.metatable === undefined) return value;
      handler = indexHandler(object.metatable);
      if (handler === undefined) return undefined;
    } else {
      handler = metamethod(object, "__index");
      if (handler === undefined) throw operandError("index", object, link === 0 ? 0 : undefined);
    }
    if (handler instanceof LuaFunction) return handler.run(object, key);
    object = handler;
  }
  throw instructionError("loop in gettable");
}

export function indexHandler(metatable: LuaTable): LuaValue {
  const { indexSlot, weak } = metatable.shape;
  return indexSlot >= 0 ? metatable.values[indexSlot] : weak?.get("__index");
}

export function newindexHandler(metatable: LuaTable): LuaValue {
  const { newindexSlot, weak } = metatable.shape;
  return newindexSlot >= 0 ? metatable.values[newindexSlot] : weak?.get("__newindex");
}

/** `object[key] = value` with metamethods. It may suspend. */
export function setIndex(object: LuaValue, key: LuaValue, value: LuaValue): Results {
  for (let link = 0; link < MAX_CHAIN; link++) {
    let handler: LuaValue;
    if (object instanceof LuaTable) {
      handler = object.metatable && newindexHandler(object.metatable);
      if (handler === undefined || object.get(key) !== undefined) {
        if (state.freeze !== undefined) checkStore(object, checkKey(key), value);
        return void object.set(checkKey(key), value);
      }
    } else {
      handler = metamethod(object, "__newindex");
      if (handler === undefined) throw operandError("index", object, link === 0 ? 0 : undefined);
    }
    if (handler instanceof LuaFunction) return handler.run(object, key, value);
    object = handler;
  }
  throw instructionError("loop in settable");
}

export function checkKey(key: LuaValue): LuaKey {
  if (key === undefined) throw instructionError("table index is nil");
  if (key !== key) throw instructionError("table index is NaN");
  return key;
}
