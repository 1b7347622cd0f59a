import {
  callFromInstruction,
  checkFunction,
  checkString,
  currentHook,
  type Hook,
  type HookEvent,
  type LuaFunction,
  type Native,
  NONE,
  runningCoroutine,
  setHook,
  type Vm,
  withSavedFrames,
} from "../../vm/index.js";
import { optInt32 } from "../arguments.js";
import { onThread } from "./inspection.js";

class LuaHook implements Hook {
  readonly onCall: boolean;
  readonly onReturn: boolean;
  readonly onLine: boolean;

  constructor(
    private readonly vm: Vm,
    readonly callback: LuaFunction,
    mask: string,
    readonly count: number,
  ) {
    this.onCall = mask.includes("c");
    this.onReturn = mask.includes("r");
    this.onLine = mask.includes("l");
  }

  get mask(): string {
    return (this.onCall ? "c" : "") + (this.onReturn ? "r" : "") + (this.onLine ? "l" : "");
  }

  fire(event: HookEvent, line: number | undefined): void {
    if (runningCoroutine()?.vm === this.vm) callFromInstruction(this.callback, event, line);
  }
}

/** As in LuaJIT, there is one hook for all coroutines. */
export function hookFunctions(vm: Vm): Record<string, Native> {
  return {
    sethook: onThread((_, [callback, maskArgument, count], shift) => {
      let hook: LuaHook | undefined;
      if (callback !== undefined) {
        const mask = checkString(maskArgument, shift + 2);
        hook = new LuaHook(vm, checkFunction(callback, shift + 1), mask, Math.max(0, optInt32(count, shift + 3, 0)));
      }
      setHook(hook?.mask || hook?.count ? hook : undefined);
      return withSavedFrames(() => NONE);
    }),

    gethook() {
      const hook = currentHook();
      if (hook instanceof LuaHook) return [hook.callback, hook.mask, hook.count];
      return [hook && "external hook", "", 0];
    },
  };
}
