import { entryTable, ngxFunction } from "../ngx/declare.js";
import { failure } from "../ngx/failure.js";
import { describeSystemError, isSystemError } from "../stdlib/system-error.js";
import { checkInteger, LuaTable, type LuaValue } from "../vm/index.js";
import type { BuiltInModule } from "./declare.js";

const UNKNOWN = failure("unknown signal name");

function numberOf(signal: LuaValue): number | undefined {
  if (typeof signal === "number") return signal;
  if (signal === "NONE") return 0;
  const signals: Partial<Record<string, number>> = process.getBuiltinModule("node:os").constants.signals;
  return typeof signal === "string" ? signals[`SIG${signal}`] : undefined;
}

const entries = [
  ngxFunction(
    {
      path: "signal.kill",
      syntax: "ok, err = signal.kill(pid, signal)",
      summary: "Sends a signal, given by number or by a name such as `TERM`. `NONE` only looks for the process.",
    },
    (_runtime, pid, signal) => {
      const target = checkInteger(pid, 1);
      const number = numberOf(signal);
      if (number === undefined) return UNKNOWN;
      try {
        return process.kill(target, Math.trunc(number));
      } catch (error) {
        // Node itself refuses a number that does not fit in C's `int`.
        return failure(isSystemError(error) ? describeSystemError(error) : "Invalid argument");
      }
    },
  ),
  ngxFunction(
    {
      path: "signal.signum",
      syntax: "number, err = signal.signum(name)",
      summary: "A signal's number on this system.",
    },
    (_runtime, signal) => numberOf(signal) ?? UNKNOWN,
  ),
];

export const signalModule: BuiltInModule = {
  name: "resty.signal",
  summary: "Sends signals to processes.",
  entries,
  load: (runtime) => entryTable(runtime, entries, LuaTable.fromRecord({ version: 0.04 })),
};
