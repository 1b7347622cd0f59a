import type { RuntimeOptions } from "../../runtime/create-runtime.js";
import { FakeClock } from "../../runtime/scheduler/fake-clock.js";
import { attempt, LuaError, LuaTable, type LuaValue, NULL, resultList } from "../../runtime/vm/index.js";
import { luaRuntime } from "./lua.js";

/** A table becomes an array if its keys are 1 to n, and otherwise an object. */
function toPlain(value: LuaValue): unknown {
  if (!(value instanceof LuaTable)) return value === NULL ? null : value;
  const entries = [];
  value.forEach((item, key) => entries.push([key, toPlain(item)]));
  return entries.length === value.length ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** Evaluates Lua that does not wait, on a fake clock. `prelude` runs first, to set globals. */
export function luaEvaluator(prelude = "", options: RuntimeOptions = {}) {
  const clock = new FakeClock(Date.UTC(2024, 1, 29, 23, 59, 58, 250));
  const { runtime, load, log } = luaRuntime({ clock, ...options });

  /** The results of an expression list or a chunk, which gets `args` as `...`. An error is thrown without its position. */
  function evaluate(source: string, ...args: LuaValue[]): unknown[] {
    const expression = attempt(() => load(`return ${source}`));
    try {
      const chunk = expression instanceof LuaError ? load(source) : expression;
      return resultList(runtime.vm.call(chunk, ...args)).map(toPlain);
    } catch (error) {
      throw error instanceof LuaError ? new Error(String(error.value).replace(/^test:\d+: /, "")) : error;
    }
  }

  evaluate(prelude);
  return { evaluate, clock, log, runtime };
}
