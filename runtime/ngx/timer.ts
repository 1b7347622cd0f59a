import { ALL_PHASES } from "../request/phase.js";
import type { Runtime } from "../request/runtime.js";
import { captureAsyncContext } from "../scheduler/async-context.js";
import { checkNumber, checkRoomToKeep, luaError, type LuaValue, type Results } from "../vm/index.js";
import { checkLuaFunction, milliseconds } from "./arguments.js";
import { type Entry, ngxFunction } from "./declare.js";

const IN_WORKER = ALL_PHASES.filter((phase) => phase !== "init");
const SETTING_TIMERS = IN_WORKER.filter((phase) => phase !== "exit_worker");

function setTimer({ timers, request, exiting, limits }: Runtime, args: LuaValue[], repeats: boolean): Results {
  if (args.length < 2) throw luaError(`expecting at least 2 arguments but got ${args.length}`);
  const delay = milliseconds(checkNumber(args[0], 1));
  if (repeats && !(delay > 0)) throw luaError("delay cannot be zero");
  const body = checkLuaFunction(args[1], 2);
  if (exiting && delay > 0) return [undefined, "process exiting"];
  if (timers.pendingCount >= limits.maxPendingTimers) return [undefined, "too many pending timers"];
  checkRoomToKeep();
  timers.add({
    body,
    args: args.slice(2),
    delay,
    repeats,
    settings: request.settings,
    origin: request.host.describeClient?.() ?? request.origin,
    asyncContext: captureAsyncContext(),
  });
  return 1;
}

const at = ngxFunction(
  {
    path: "ngx.timer.at",
    syntax: "ok, err = ngx.timer.at(delay, callback, ...)",
    summary: "Calls `callback(premature, ...)` after a delay, apart from any request.",
    callback: { at: 1, phase: "timer" },
    phases: SETTING_TIMERS,
  },
  (runtime, ...args) => setTimer(runtime, args, false),
);

const every = ngxFunction(
  {
    path: "ngx.timer.every",
    syntax: "ok, err = ngx.timer.every(delay, callback, ...)",
    summary: "Like `ngx.timer.at`, again and again until the worker exits.",
    callback: { at: 1, phase: "timer" },
    phases: SETTING_TIMERS,
  },
  (runtime, ...args) => setTimer(runtime, args, true),
);

const runningCount = ngxFunction(
  {
    path: "ngx.timer.running_count",
    syntax: "count = ngx.timer.running_count()",
    summary: "The timers whose callbacks have started and not ended.",
    phases: IN_WORKER,
  },
  ({ timers }) => timers.runningCount,
);

const pendingCount = ngxFunction(
  {
    path: "ngx.timer.pending_count",
    syntax: "count = ngx.timer.pending_count()",
    summary: "The timers that have not fired yet.",
    phases: IN_WORKER,
  },
  ({ timers }) => timers.pendingCount,
);

export const timerEntries: readonly Entry[] = [at, every, runningCount, pendingCount];
