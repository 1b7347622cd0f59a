import { onTestFinished } from "vitest";
import { Lua, type LuaOptions } from "../../runtime/index.js";

/** A world that is closed when the running test ends. */
export function open(options?: LuaOptions) {
  const lua = new Lua(options);
  onTestFinished(() => lua.close());
  return lua;
}
