import { currentHandler } from "../request/handler.js";
import { RESPONDING, YIELDING } from "../request/phase.js";
import { type LightThread, threadOf } from "../scheduler/light-thread.js";
import { argumentError, Coroutine, luaError, type LuaValue, NONE, resultList, runningCoroutine } from "../vm/index.js";
import type { Results } from "../vm/index.js";
import { checkLuaFunction } from "./arguments.js";
import { type Entry, ngxFunction } from "./declare.js";

const ALREADY_GONE = [undefined, "already waited or killed"];

/** Nothing for a coroutine that `ngx.thread.spawn` did not make. */
function spawnedThread(value: LuaValue, position: number): LightThread | undefined {
  if (!(value instanceof Coroutine)) throw argumentError(position, "lua thread expected");
  const thread = threadOf(value);
  return thread?.parent && thread;
}

/** Takes an ended thread's results. */
function reap(thread: LightThread): Results {
  const { coroutine } = thread;
  const { error, results } = coroutine;
  thread.state = "dead";
  coroutine.results = NONE;
  if (error === undefined) return [true, ...resultList(results)];
  // ngx_lua hands over the stack of the failed `error` call, argument first, and programs compare with that.
  return error.unpositioned === undefined ? [false, error.value] : [false, error.unpositioned, error.value];
}

const spawn = ngxFunction(
  {
    path: "ngx.thread.spawn",
    syntax: "thread = ngx.thread.spawn(func, ...)",
    summary: "Starts a light thread, which runs at once until it first waits.",
    callback: { at: 0 },
    phases: YIELDING,
  },
  ({ thread }, body, ...args) => thread.group.spawn(checkLuaFunction(body, 1), args, runningCoroutine()!),
);

const wait = ngxFunction(
  {
    path: "ngx.thread.wait",
    syntax: "ok, ... = ngx.thread.wait(thread1, thread2, ...)",
    summary: "Waits for the first of the caller's own threads to end, and gives its results.",
    phases: YIELDING,
  },
  ({ thread }, ...values) => {
    if (values.length === 0) throw luaError("at least one coroutine should be specified");
    const running: LightThread[] = [];
    for (const [index, value] of values.entries()) {
      const child = spawnedThread(value, index + 1);
      if (child === undefined) throw luaError("attempt to wait on a coroutine that is not a user thread");
      if (child.parent !== runningCoroutine()) throw luaError("only the parent coroutine can wait on the thread");
      if (child.state === "zombie") return reap(child);
      if (child.state === "running") running.push(child);
      else if (index === values.length - 1) return ALREADY_GONE;
    }
    return thread.suspend((resume) => {
      const stopWaiting = (): void => running.forEach((child) => (child.onEnd = undefined));
      const onEnd = (ended: LightThread): void => {
        stopWaiting();
        resume(reap(ended));
      };
      for (const child of running) child.onEnd = onEnd;
      return stopWaiting;
    });
  },
);

const kill = ngxFunction(
  {
    path: "ngx.thread.kill",
    syntax: "ok, err = ngx.thread.kill(thread)",
    summary: "Ends one of the caller's own threads, unless it waits for a capture.",
    phases: YIELDING,
    args: [spawnedThread],
  },
  (_runtime, child) => {
    if (child === undefined) return [undefined, "not user thread"];
    if (child.parent !== runningCoroutine()) return [undefined, "killer not parent"];
    if (child.pendingSubrequests > 0) return [undefined, "pending subrequests"];
    if (child.state === "dead") return ALREADY_GONE;
    if (child.state === "zombie") {
      reap(child);
      return [undefined, "already terminated"];
    }
    child.group.kill(child);
    return 1;
  },
);

const onAbort = ngxFunction(
  {
    path: "ngx.on_abort",
    syntax: "ok, err = ngx.on_abort(callback)",
    summary: "Registers a light thread to start if the client leaves; needs `lua_check_client_abort on`.",
    callback: { at: 0 },
    phases: RESPONDING,
  },
  (runtime, body) => {
    const handler = currentHandler(runtime);
    if (handler.abortCallback !== undefined) return [undefined, "duplicate call"];
    if (!runtime.request.settings.checkClientAbort) return [undefined, "lua_check_client_abort is off"];
    handler.abortCallback = { body: checkLuaFunction(body, 1), parent: runningCoroutine()!, started: false };
    return 1;
  },
);

export const threadEntries: readonly Entry[] = [spawn, wait, kill, onAbort];
