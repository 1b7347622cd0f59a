import { attempt, type Bytes, call, LuaError, type LuaValue, nativeFunction } from "../../vm/index.js";
import { rawToString, runningCoroutine, type Vm } from "../../vm/index.js";

/** Calls what no Lua code has called, such as a finalizer, from inside Lua or outside. Its error goes to `warn`. */
export function runUnattended(
  vm: Vm,
  callee: LuaValue,
  args: readonly LuaValue[],
  role: "finalizer" | "callback",
  warn: (message: Bytes) => void,
): void {
  const report = ({ value }: LuaError) => warn(`ERROR in ${role}: ${rawToString(value)}\n`);
  const run = () => {
    const outcome = attempt(() => call(callee, ...args));
    if (outcome instanceof LuaError) report(outcome);
    return undefined;
  };
  if (runningCoroutine()?.vm === vm) return run();
  try {
    vm.call(nativeFunction(run));
  } catch (stopped) {
    // The watchdog's error passes through `attempt`, and the event loop has nobody to catch it.
    report(stopped as LuaError);
  }
}
