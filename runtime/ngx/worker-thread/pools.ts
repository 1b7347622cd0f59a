import { perRuntime } from "../../request/per-runtime.js";
import type { Runtime, ThreadPoolSettings } from "../../request/runtime.js";
import type { Cancel } from "../../scheduler/clock.js";
import { type Bytes, encodeUtf8 } from "../../vm/index.js";
import { LuaThread, type Task } from "./thread.js";

/** The pool named `default`, unless the configuration has its own. */
export const DEFAULT_THREAD_POOL: ThreadPoolSettings = { threads: 32, maxQueue: 65_536 };

interface Pool extends ThreadPoolSettings {
  running: number;
  /** In the order of their arrival. */
  readonly waiting: Set<Task>;
}

/** A worker's pools. As in ngx_lua, a pool only limits how many jobs run at once, and all share the Lua worlds. */
class ThreadPools {
  private readonly pools = new Map<Bytes, Pool>();
  private readonly threads = new Set<LuaThread>();
  private idle: LuaThread[] = [];

  constructor(private readonly runtime: Runtime) {
    const declared = [["default", DEFAULT_THREAD_POOL] as const, ...(runtime.options.threadPools ?? [])];
    for (const [name, settings] of declared) this.pools.set(name, { ...settings, running: 0, waiting: new Set() });
    runtime.onClose(() => this.threads.forEach((thread) => thread.close()));
  }

  has(name: Bytes): boolean {
    return this.pools.has(name);
  }

  /** Gives the reason if it cannot. Cancelling takes a task out of the queue; one that has begun runs to its end. */
  post(name: Bytes, task: Task): Cancel | Bytes {
    const pool = this.pools.get(name)!;
    const tasks = [...this.pools.values()].reduce((sum, { running, waiting }) => sum + running + waiting.size, 0);
    if (tasks >= this.runtime.limits.workerThreadVmPoolSize) return "no available Lua vm";
    if (pool.running < pool.threads) this.start(pool, task);
    else if (pool.waiting.size < pool.maxQueue) pool.waiting.add(task);
    else return `thread pool "${name}" queue overflow: ${pool.waiting.size} tasks waiting`;
    return () => void pool.waiting.delete(task);
  }

  private start(pool: Pool, task: Task): void {
    const thread = this.takeThread(task);
    if (thread === undefined) return this.startNext(pool);
    pool.running++;
    thread.run({
      ...task,
      done: (outcome) => {
        pool.running--;
        this.idle.push(thread);
        this.startNext(pool);
        task.done(outcome);
      },
    });
  }

  private startNext(pool: Pool): void {
    const [next] = pool.waiting;
    if (pool.waiting.delete(next)) this.start(pool, next);
  }

  /** The one that ran last, whose code is warm. If none can be had, the task has failed. */
  private takeThread(task: Task): LuaThread | undefined {
    for (const thread of this.idle) if (thread.hasEnded) this.threads.delete(thread);
    this.idle = this.idle.filter((thread) => !thread.hasEnded);
    try {
      const thread = this.idle.pop() ?? new LuaThread(task.request);
      this.threads.add(thread);
      return thread;
    } catch (error) {
      task.done({ kind: "failed", error: encodeUtf8(`cannot start a worker thread: ${(error as Error).message}`) });
      return undefined;
    }
  }
}

export const threadPoolsOf = perRuntime((runtime) => new ThreadPools(runtime));
