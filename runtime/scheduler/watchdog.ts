import { type Bytes, type LuaError, luaError, type Vm } from "../vm/index.js";
import { HeapGuard } from "./heap-guard.js";
import type { Scheduler } from "./scheduler.js";

/** Milliseconds between two looks at the heap. */
const HEAP_CHECK_INTERVAL = 1;

function uncatchable(message: Bytes): LuaError {
  const error = luaError(message);
  error.uncatchable = true;
  return error;
}

/** Stops Lua that runs for `maxCpu` milliseconds without waiting (0 is no limit), or that fills the heap. */
export function installWatchdog(vm: Vm, scheduler: Scheduler, maxCpu: number): void {
  const heap = new HeapGuard();
  let stretch = -1;
  let deadline = Infinity;
  let nextHeapCheck = 0;

  // A stretch is timed from its first check, so that the many short ones never read the time.
  function checkCpu(now: number): void {
    if (maxCpu <= 0 || !scheduler.inLua) return;
    if (stretch !== scheduler.stretch) [stretch, deadline] = [scheduler.stretch, now + maxCpu];
    if (now > deadline) throw uncatchable(`max-cpu exceeded: Lua ran for more than ${maxCpu} ms without yielding`);
  }

  function checkHeap(wanted: number): void {
    const room = heap.roomFor(wanted);
    if (room !== "enough") throw room === "none" ? uncatchable("not enough memory") : luaError("not enough memory", 0);
  }

  vm.watchdog = () => {
    const now = process.uptime() * 1000;
    checkCpu(now);
    if (now < nextHeapCheck) return;
    nextHeapCheck = now + HEAP_CHECK_INTERVAL;
    checkHeap(0);
  };
  vm.onLargeAllocation = (bytes) => {
    checkCpu(process.uptime() * 1000);
    checkHeap(bytes);
  };
}
