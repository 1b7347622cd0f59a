import { milliseconds } from "../ngx/arguments.js";
import { type Entry, ngxFunction, phaseProblem } from "../ngx/declare.js";
import { perRuntime } from "../request/per-runtime.js";
import { type Phase, YIELDING } from "../request/phase.js";
import type { Runtime } from "../request/runtime.js";
import { checkNumber, luaError, LuaTable, type LuaValue, type Results, toNumber, Userdata } from "../vm/index.js";
import { type BuiltInModule, coreModule } from "./declare.js";

class Semaphore {
  /** Wakes each waiting thread, in the order of their arrival. */
  private readonly waiters = new Set<() => void>();

  constructor(
    private readonly runtime: Runtime,
    private resources: number,
  ) {}

  get count(): number {
    return this.resources - this.waiters.size;
  }

  post(count: number): void {
    this.resources += count;
    // All are posted now, so that they wake ahead of the waiters of a semaphore that is posted next.
    const wakings = Math.min(count, this.waiters.size);
    for (let index = 0; index < wakings; index++) this.runtime.scheduler.postEvent(() => this.wakeFirst());
  }

  wait(timeout: number): Results {
    const { thread, clock } = this.runtime;
    if (this.waiters.size === 0 && this.resources > 0) {
      this.resources--;
      return true;
    }
    if (timeout === 0) return [undefined, "timeout"];
    return thread.suspend((resume) => {
      const leave = (): void => {
        this.waiters.delete(wake);
        cancelTimer();
      };
      const finish = (results: Results): void => {
        leave();
        resume(results);
      };
      const wake = (): void => finish([true, undefined]);
      const cancelTimer = clock.after(timeout, () => finish([false, "timeout"]));
      this.waiters.add(wake);
      return leave;
    });
  }

  /** One at a time, since the thread that wakes may kill the next in line. */
  private wakeFirst(): void {
    const [wake] = this.waiters;
    if (wake === undefined || this.resources <= 0) return;
    this.resources--;
    wake();
    // A thread may have joined the line since the resources were posted.
    if (this.waiters.size > 0) this.runtime.scheduler.postEvent(() => this.wakeFirst());
  }
}

function semaphoreOf(self: LuaValue): Semaphore {
  const handle = self instanceof LuaTable ? self.get("sem") : undefined;
  if (handle instanceof Userdata && handle.data instanceof Semaphore) return handle.data;
  throw luaError("not a semaphore instance");
}

const entries: readonly Entry[] = [
  ngxFunction(
    { path: "semaphore.new", syntax: "sema = semaphore.new(n?)", summary: "A semaphore with `n` resources, or none." },
    (runtime, value) => {
      const resources = toNumber(value) ?? 0;
      if (resources < 0) throw luaError("no negative number");
      const object = LuaTable.fromRecord({ sem: new Userdata(new Semaphore(runtime, Math.trunc(resources))) });
      object.setMetatable(metatable(runtime));
      return object;
    },
  ),
  ngxFunction(
    {
      path: "sema:wait",
      syntax: "ok, err = sema:wait(timeout)",
      summary: "Takes a resource, waiting for at most `timeout` seconds.",
      args: [semaphoreOf, checkNumber],
    },
    ({ request: { phase } }, semaphore, seconds) => {
      if (seconds < 0) throw luaError("no negative number");
      if (!(YIELDING as readonly Phase[]).includes(phase)) return [undefined, phaseProblem(phase)];
      return semaphore.wait(milliseconds(seconds));
    },
  ),
  ngxFunction(
    {
      path: "sema:post",
      syntax: "sema:post(n?)",
      summary: "Releases `n` resources, or one.",
      args: [semaphoreOf, toNumber],
    },
    (_runtime, semaphore, count = 1) => {
      if (count < 1) throw luaError("positive number required");
      semaphore.post(Math.trunc(count));
      return true;
    },
  ),
  ngxFunction(
    {
      path: "sema:count",
      syntax: "count = sema:count()",
      summary: "The resources that are free, less the threads that wait.",
      args: [semaphoreOf],
    },
    (_runtime, semaphore) => semaphore.count,
  ),
];

const methods = coreModule("ngx.semaphore", "Semaphores for the light threads of one worker.", entries);

const metatable = perRuntime((runtime) => LuaTable.fromRecord({ __index: methods.load(runtime) }));

export const semaphoreModule: BuiltInModule = { ...methods, load: (runtime) => metatable(runtime).get("__index") };
