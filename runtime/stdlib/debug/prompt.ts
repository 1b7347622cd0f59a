import { attempt, type Bytes, call, firstResult, LuaError, type LuaTable, type Native, NONE } from "../../vm/index.js";
import { toBytes, type Vm } from "../../vm/index.js";
import { threadEnvironment } from "../base/environment.js";

/** `debug.debug`: runs the lines of standard input, up to one that says `cont`. */
export function debugPrompt(vm: Vm, io: LuaTable, report: (text: Bytes) => void): Native {
  const stdin = io.get("stdin");
  const read = (vm.registry.get("FILE*") as LuaTable).get("read");
  return () => {
    for (;;) {
      report("lua_debug> ");
      const line = firstResult(call(read, stdin));
      if (typeof line !== "string" || line === "cont") return NONE;
      const outcome = attempt(() => call(vm.load(line, "=(debug command)", threadEnvironment(vm))));
      if (outcome instanceof LuaError) report(`${toBytes(outcome.value) ?? "(error object is not a string)"}\n`);
    }
  };
}
