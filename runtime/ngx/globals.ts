import { LogLevel } from "../request/log.js";
import { isInitPhase } from "../request/phase.js";
import type { Request } from "../request/request.js";
import type { Runtime } from "../request/runtime.js";
import { checkKey, checkStore, functionTable, type LuaTable, type LuaValue, NONE, rawToString } from "../vm/index.js";
import { stackLevels, traceback } from "../vm/index.js";
import { callSite, printToLog } from "./log.js";

function warnOfGlobal(request: Request, name: LuaValue): void {
  if (isInitPhase(request.phase) || request.errorLog.level < LogLevel.Warn) return;
  const warning =
    `writing a global Lua variable ('${rawToString(name)}') which may lead to race conditions between ` +
    "concurrent requests, so prefer the use of 'local' variables";
  request.log(LogLevel.Warn, `[lua] ${callSite()}${warning}\n${traceback(stackLevels().slice(1))}`);
}

/** Makes the globals a server's: `print` writes to the log, and a new global, which all requests share, is reported. */
export function adaptGlobals(runtime: Runtime): void {
  const { globals } = runtime.vm;
  globals.set("print", printToLog.create(runtime));
  globals.setMetatable(
    functionTable({
      __newindex(table, name, value) {
        checkStore(table as LuaTable, checkKey(name), value);
        (table as LuaTable).set(checkKey(name), value);
        warnOfGlobal(runtime.request, name);
        return NONE;
      },
    }),
  );
}
