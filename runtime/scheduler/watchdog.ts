import { type Bytes, type LuaError, luaError, stackLevels, type Vm } from "../vm/index.js";
import type { Clock } from "./clock.js";
import { CpuGuard } from "./cpu-guard.js";
import { GroupLimits } from "./group-limits.js";
import { heapGuard, wallTime } from "./heap-guard.js";
import { type CallLimits, LimitError } from "./limit-error.js";
import { MemoryGuard } from "./memory-guard.js";
import type { Scheduler } from "./scheduler.js";

/** How often one stretch of Lua may catch "not enough memory". */
const CATCHABLE_REFUSALS = 2;
/** Milliseconds between two looks at a world's memory. */
const MEMORY_INTERVAL = 0.05;

function uncatchable(message: Bytes): LuaError {
  const error = luaError(message);
  error.uncatchable = true;
  return error;
}

/** Stops running Lua that passes one of its world's limits, or that fills the heap. */
export function installWatchdog(vm: Vm, scheduler: Scheduler, clock: Clock, limits: CallLimits): void {
  const { maxCpu, maxTime, maxMemory } = limits;
  const cpu = new CpuGuard(maxCpu);
  const memory = maxMemory > 0 ? new MemoryGuard(vm, scheduler, maxMemory) : undefined;
  const groups = memory || maxTime > 0 ? new GroupLimits(scheduler, clock, limits, memory) : undefined;
  let stretch = -1;
  let began = 0;
  let nextMemoryLook = 0;
  let refusals = 0;

  function beginStretch(now: number): void {
    stretch = scheduler.stretch;
    began = now;
    cpu.beginStretch(now);
  }

  function isOverdue(now: number): boolean {
    const group = scheduler.current?.group;
    return group === undefined ? now - began > maxTime : groups!.isOverdue(group);
  }

  function checkLimits(wantedBytes: number, now: number): void {
    if (cpu.isSpent(now)) throw new LimitError("maxCpu", limits, stackLevels());
    if (maxTime > 0 && isOverdue(now)) throw new LimitError("maxTime", limits, stackLevels());
    if (memory === undefined || (wantedBytes === 0 && now < nextMemoryLook)) return;
    if (!memory.hasRoom(wantedBytes, groups!.waiting)) throw new LimitError("maxMemory", limits, stackLevels());
    nextMemoryLook = now + MEMORY_INTERVAL;
  }

  function check(wantedBytes = 0, isExtension = false): void {
    const now = wallTime();
    // Lua that JavaScript entered from inside other Lua has not been through `onEntry`.
    if (stretch !== scheduler.stretch) beginStretch(now);
    if (scheduler.inLua) checkLimits(wantedBytes, now);
    const room = heapGuard.roomFor(wantedBytes, isExtension, now);
    if (room === "enough") return;
    // Code that catches the error and goes on filling the heap would end the process after all.
    if (room === "none" && ++refusals > CATCHABLE_REFUSALS) throw uncatchable("not enough memory");
    throw luaError("not enough memory", 0);
  }

  function onEntry(): void {
    if (stretch === scheduler.stretch && scheduler.inLua) return;
    const now = wallTime();
    refusals = 0;
    heapGuard.beginStretch(now);
    beginStretch(now);
  }

  // V8 makes a function that is written right after `x.y =` in its old generation, where it would hold a dead world.
  scheduler.supervisor = groups;
  vm.onEntry = onEntry;
  vm.watchdog = vm.onLargeAllocation = check;
}
