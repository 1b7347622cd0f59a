import type { Sampler } from "../profile/sampler.js";
import type { LuaFunction } from "../values/function.js";
import type { LuaValue, Results } from "../values/value.js";
import type { Vm } from "../vm.js";
import type { Coroutine } from "./coroutine.js";
import type { Frame, Segment } from "./frame.js";
import type { Freeze } from "./freeze.js";

/** Calls that may be on the JavaScript stack at once. Only calls that cannot yield come near it. */
export const MAX_LIVE_CALLS = 1200;

/** Calls and loop iterations between two looks at the watchdog. */
export const FUEL = 10_000;
/** In a metered VM each unit may be a comparison of two huge strings. */
export const METERED_FUEL = 256;
const FIRST_RATION = 16;

export const MAY_YIELD = 1;
export const MAY_BLOCK = 2;

export enum Suspension {
  /** Move the frames to the heap and go on at once. */
  Unwind,
  Yield,
  Block,
}

export type HookEvent = "call" | "return" | "line" | "count";

export interface Hook {
  readonly onCall: boolean;
  readonly onReturn: boolean;
  readonly onLine: boolean;
  /** Instructions between two "count" events; 0 for none. */
  readonly count: number;
  /** Runs like a native that the hooked function called: that function is level 1. */
  fire(event: HookEvent, line: number | undefined): void;
}

/**
 * What is on the JavaScript stack, outermost first from index 1: a compiled function, an interpreted one's frame, a
 * native that called back into Lua (null), or the waiting frames that a driver is working through.
 */
export const liveCalls: (LuaFunction | Frame | Segment | null)[] = Array.from(
  { length: 2 * MAX_LIVE_CALLS },
  () => null,
);

/** For a Lua function in `liveCalls`, its current instruction; for a native, how many arguments it passed on. */
export const livePcs = new Int32Array(2 * MAX_LIVE_CALLS);

/** One for the process: only one piece of Lua runs at a time, whichever VM it belongs to. */
class ExecutionState {
  /** The top of `liveCalls`. An error leaves it alone, so whoever catches the error can still see where it came from. */
  depth = 0;
  /** A call deeper than this first moves its callers to the heap. */
  depthLimit = 0;
  fuel = FUEL;
  permissions = 0;
  /** The number of arguments of the latest call that ended in `...` or in another call. */
  spreadCount = 0;
  vm = undefined as unknown as Vm;
  coroutine: Coroutine | undefined = undefined;
  hook: Hook | undefined = undefined;
  /** Set under `--profile`. It listens to `depth`, which must change before a call's work begins and after it ends. */
  sampler: Sampler | undefined = undefined;
  /** Set while the heap is full. */
  freeze: Freeze | undefined = undefined;
  /** Whether a cache or a returned call may be the last to hold a long string. */
  sawLongString = false;
  /** Until there is a cdata, compiled code need not ask whether what it compares is one. */
  sawCdata = false;

  suspension = Suspension.Unwind;
  yielded: Results = undefined;
  /** The frames that the suspension under way has collected, outermost first: for now each one's `caller` is its callee. */
  saved: Frame | undefined = undefined;
}

export const state = new ExecutionState();

/** Returned in place of results while calls leave the JavaScript stack. Each caller saves itself and passes it on. */
export const SUSPEND: readonly LuaValue[] = [undefined];

export function saveFrame(frame: Frame): readonly LuaValue[] {
  frame.caller = state.saved;
  state.saved = frame;
  return SUSPEND;
}

/** Spends fuel, a unit being about one loop iteration. A native that may run long without calling Lua does this. */
export function tick(units = 1): void {
  if ((state.fuel -= units) < 0) refuel();
}

export const mustInterpret = (): boolean => state.hook !== undefined || state.freeze !== undefined;

/**
 * V8 throws optimised code away when it first takes a branch that had never run. So after a compilation the fuel
 * runs out often for a while, and the new code has taken those branches by the time that V8 optimises it.
 */
export function rationFuel(): void {
  state.vm.ration = FIRST_RATION;
  state.fuel = Math.min(state.fuel, FIRST_RATION);
}

function nextRation(vm: Vm): number {
  if (vm.ration < vm.tank) vm.ration += vm.ration >> 4;
  return Math.min(vm.ration, vm.tank);
}

export function refuel(): void {
  // Without fuel every call takes the slow way in, which interprets, as a hook or a freeze needs.
  state.fuel = mustInterpret() ? 0 : state.vm ? nextRation(state.vm) : FUEL;
  state.sampler?.look();
  state.vm?.watchdog?.();
}
