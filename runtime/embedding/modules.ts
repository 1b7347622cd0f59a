import type { BuiltInModule } from "../modules/declare.js";
import type { Runtime } from "../request/runtime.js";
import { encodeUtf8, LuaTable, type LuaValue, nativeFunction } from "../vm/index.js";
import { callJavaScript, exposeFunction, type JavaScriptFunction } from "./expose.js";
import { isNatural, isPlainObject } from "./members.js";
import { toLua } from "./to-lua.js";

/** What `require` gives in Lua, by name: usually an object of functions, which may be async. */
export type Modules = Readonly<Record<string, unknown>>;

/** An instance's methods and getters count too. */
function membersOf(object: object): Map<string, PropertyDescriptor> {
  const descriptors = (holder: object) => Object.entries(Object.getOwnPropertyDescriptors(holder));
  const members = new Map(descriptors(object).filter(([, { enumerable }]) => enumerable));
  let base = Object.getPrototypeOf(object);
  // The last prototype is Object's own, whichever realm it is of.
  while (base !== null && Object.getPrototypeOf(base) !== null) {
    for (const [name, member] of descriptors(base)) {
      if (name !== "constructor" && !members.has(name)) members.set(name, member);
    }
    base = Object.getPrototypeOf(base);
  }
  return members;
}

export function moduleValue(runtime: Runtime, source: unknown): LuaValue {
  if (typeof source !== "object" || source === null || Array.isArray(source)) return toLua(runtime, source);
  if (isNatural(runtime) && !isPlainObject(source)) return toLua(runtime, source);
  const module = new LuaTable();
  const convert = (member: unknown): LuaValue =>
    typeof member === "function"
      ? exposeFunction(runtime, member as JavaScriptFunction, { object: source, self: module })
      : toLua(runtime, member);
  const getters = new Map<LuaValue, () => unknown>();
  for (const [name, { value, get }] of membersOf(source)) {
    if (get) getters.set(encodeUtf8(name), get.bind(source));
    else module.set(encodeUtf8(name), convert(value));
  }
  if (getters.size > 0) {
    const read = (key: LuaValue) => callJavaScript(runtime, () => getters.get(key)?.());
    module.setMetatable(LuaTable.fromRecord({ __index: nativeFunction((_, key) => convert(read(key))) }));
  }
  return module;
}

export const javaScriptModules = (modules: Modules = {}): BuiltInModule[] =>
  Object.entries(modules).map(([name, source]) => ({
    name: encodeUtf8(name),
    summary: "Given by the application",
    alwaysOurs: true,
    load: (runtime) => moduleValue(runtime, source),
  }));
