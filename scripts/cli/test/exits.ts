import type { Request } from "../../../runtime/request/request.js";
import { luaError, type LuaFunction, type LuaTable, nativeFunction } from "../../../runtime/vm/index.js";
import type { Bytes } from "../../../runtime/vm/index.js";

const EXITS = [
  ["os", "exit"],
  ["ngx", "exit"],
  ["ngx", "exec"],
  ["ngx", "redirect"],
] as const;

/**
 * Turns the calls that would end the whole run into errors of the test that makes them; a captured location keeps its
 * own. The answer tells of the latest such call, once.
 */
export function trapExits(request: Request): () => Bytes | undefined {
  const { runtime } = request;
  let attempt: Bytes | undefined;
  for (const [library, name] of EXITS) {
    const table = runtime.vm.globals.get(library) as LuaTable;
    const original = table.get(name) as LuaFunction;
    const advice = library === "ngx" ? ", or capture a location that runs this code" : "";
    const trap = nativeFunction((...args) => {
      if (library === "ngx" && runtime.request !== request) return original.run(...args);
      const error = luaError(`${library}.${name} would end the test run: use stub(${library}, "${name}")${advice}`);
      attempt = error.value as Bytes;
      throw error;
    });
    table.set(name, trap);
  }
  return () => {
    const latest = attempt;
    attempt = undefined;
    return latest;
  };
}
