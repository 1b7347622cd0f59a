import { Op } from "../bytecode/instruction.js";
import { isHookRunning } from "../debug/hooks.js";
import { releaseCaches } from "../values/collector.js";
import { forgetLatestMetatable } from "../values/table.js";
import { type Frame, Segment } from "./frame.js";
import { LuaFrame } from "./interpreter.js";
import { liveCalls, livePcs, state } from "./state.js";

function clearDeadRegisters({ closure, registers }: Frame, pc: number): void {
  const prototype = closure?.prototype;
  const instruction = prototype?.code![pc];
  if (instruction?.op === Op.Call) registers!.fill(undefined, instruction.a, prototype!.firstConstant);
}

/** Lets go of what returned calls and finished statements left on the stack and in caches. */
export function forgetReturnedCalls(): void {
  liveCalls.fill(null, state.depth + 1);
  forgetLatestMetatable();
  releaseCaches();
  state.sawLongString = false;
  // A hook runs before its instruction, so a call that it interrupts still needs its registers.
  if (isHookRunning()) return;
  for (let depth = 1; depth <= state.depth; depth++) {
    const entry = liveCalls[depth];
    if (entry instanceof LuaFrame) clearDeadRegisters(entry, livePcs[depth]);
    else if (entry instanceof Segment) {
      for (let frame = entry.top; frame; frame = frame.caller) clearDeadRegisters(frame, frame.pc ?? 0);
    }
  }
}
