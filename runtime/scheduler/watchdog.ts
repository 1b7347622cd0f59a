import { type Bytes, type LuaError, luaError, type Vm } from "../vm/index.js";
import { CpuGuard } from "./cpu-guard.js";
import { heapGuard, wallTime } from "./heap-guard.js";
import type { Scheduler } from "./scheduler.js";

/** How often one stretch of Lua may catch "not enough memory". */
const CATCHABLE_REFUSALS = 2;

function uncatchable(message: Bytes): LuaError {
  const error = luaError(message);
  error.uncatchable = true;
  return error;
}

/** Stops Lua that computes for `maxCpu` milliseconds without waiting (0 is no limit), or that fills the heap. */
export function installWatchdog(vm: Vm, scheduler: Scheduler, maxCpu: number): void {
  const cpu = new CpuGuard(maxCpu);
  let stretch = -1;
  let refusals = 0;

  function beginStretch(): void {
    const now = wallTime();
    stretch = scheduler.stretch;
    refusals = 0;
    heapGuard.beginStretch(now);
    cpu.beginStretch(now);
  }

  function check(wantedBytes: number, isExtension = false): void {
    const now = wallTime();
    // Lua that JavaScript entered from inside other Lua has not been through `onEntry`.
    if (stretch !== scheduler.stretch) {
      stretch = scheduler.stretch;
      cpu.beginStretch(now);
    }
    if (scheduler.inLua && cpu.isSpent(now)) {
      throw uncatchable(`max-cpu exceeded: Lua ran for more than ${maxCpu} ms without yielding`);
    }
    const room = heapGuard.roomFor(wantedBytes, isExtension, now);
    if (room === "enough") return;
    // Code that catches the error and goes on filling the heap would end the process after all.
    if (room === "none" && ++refusals > CATCHABLE_REFUSALS) throw uncatchable("not enough memory");
    throw luaError("not enough memory", 0);
  }

  vm.onEntry = () => {
    if (stretch !== scheduler.stretch || !scheduler.inLua) beginStretch();
  };
  vm.watchdog = () => check(0);
  vm.onLargeAllocation = check;
}
