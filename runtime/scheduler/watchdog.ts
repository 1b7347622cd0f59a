import { type Bytes, type LuaError, luaError, type Vm } from "../vm/index.js";
import { CpuGuard } from "./cpu-guard.js";
import { HeapGuard } from "./heap-guard.js";
import type { Scheduler } from "./scheduler.js";

/** Milliseconds between two looks at the heap. */
const HEAP_CHECK_INTERVAL = 1;
/** An allocation of this size is checked whenever it comes. */
const HUGE_ALLOCATION = 16 << 20;
/** How often one stretch of Lua may catch "not enough memory". */
const CATCHABLE_REFUSALS = 2;

function uncatchable(message: Bytes): LuaError {
  const error = luaError(message);
  error.uncatchable = true;
  return error;
}

/** Stops Lua that runs for `maxCpu` milliseconds without waiting (0 is no limit), or that fills the heap. */
export function installWatchdog(vm: Vm, scheduler: Scheduler, maxCpu: number): void {
  const heap = new HeapGuard();
  let stretch = -1;
  const cpu = new CpuGuard(maxCpu);
  let nextHeapCheck = 0;
  let refusals = 0;

  // A stretch is timed from its first check, so that the many short ones never read the time.
  function beginStretch(now: number): void {
    stretch = scheduler.stretch;
    cpu.beginStretch(now);
    refusals = 0;
    heap.beginStretch();
  }

  function check(wantedBytes: number): void {
    const now = process.uptime() * 1000;
    if (stretch !== scheduler.stretch) beginStretch(now);
    if (scheduler.inLua && cpu.isSpent(now)) {
      throw uncatchable(`max-cpu exceeded: Lua ran for more than ${maxCpu} ms without yielding`);
    }
    if (now < nextHeapCheck && wantedBytes < HUGE_ALLOCATION) return;
    nextHeapCheck = now + HEAP_CHECK_INTERVAL;
    const room = heap.roomFor(wantedBytes);
    if (room === "enough") return;
    // Code that catches the error and goes on filling the heap would end the process after all.
    if (room === "none" && ++refusals > CATCHABLE_REFUSALS) throw uncatchable("not enough memory");
    throw luaError("not enough memory", 0);
  }

  vm.watchdog = () => check(0);
  vm.onLargeAllocation = check;
}
