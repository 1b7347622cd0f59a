import { YIELDING } from "../request/phase.js";
import { checkNumber, luaError, NONE } from "../vm/index.js";
import { milliseconds } from "./arguments.js";
import { ngxFunction } from "./declare.js";

export const sleep = ngxFunction(
  {
    path: "ngx.sleep",
    syntax: "ngx.sleep(seconds)",
    summary: "Suspends the light thread; 0 lets other requests run.",
    phases: YIELDING,
  },
  ({ thread, clock }, ...args) => {
    if (args.length !== 1) throw luaError(`attempt to pass ${args.length} arguments, but accepted 1`);
    const delay = milliseconds(checkNumber(args[0], 1));
    if (!(delay >= 0)) throw luaError(`invalid sleep duration "${delay}"`);
    return thread.suspend((resume) => clock.after(delay, () => resume(NONE)));
  },
);
