// What each runtime remembers of the objects that cross without being copied.
import { perRuntime } from "../per-runtime.js";
import { Interop, type LuaFunction } from "../vm/index.js";

export const interopOf = perRuntime(({ vm }) => new Interop(vm));

/** So that a Lua function that went to JavaScript comes back as itself. */
export const luaFunctionBehind = perRuntime(() => new WeakMap<object, LuaFunction>());
