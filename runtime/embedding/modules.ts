import type { BuiltInModule } from "../modules/declare.js";
import type { Runtime } from "../runtime.js";
import { encodeUtf8, LuaTable, type LuaValue } from "../vm/index.js";
import { exposeFunction, type JavaScriptFunction } from "./expose.js";
import { toLua } from "./to-lua.js";

/** What `require` gives in Lua, by name: usually an object of functions, which may be async. */
export type Modules = Readonly<Record<string, unknown>>;

/** An instance's methods count too. */
function memberNames(object: object): Set<string> {
  const names = new Set(Object.keys(object));
  for (
    let base = Object.getPrototypeOf(object);
    base && Object.getPrototypeOf(base);
    base = Object.getPrototypeOf(base)
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(base))) {
      if (typeof value === "function" && name !== "constructor") names.add(name);
    }
  }
  return names;
}

export function moduleValue(runtime: Runtime, source: unknown): LuaValue {
  if (typeof source !== "object" || source === null || Array.isArray(source)) return toLua(runtime, source);
  const module = new LuaTable();
  for (const name of memberNames(source)) {
    const member = (source as Record<string, unknown>)[name];
    const isFunction = typeof member === "function";
    module.set(
      encodeUtf8(name),
      isFunction ? exposeFunction(runtime, member as JavaScriptFunction, source, module) : toLua(runtime, member),
    );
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
