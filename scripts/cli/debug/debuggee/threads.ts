import type { Request } from "../../../../runtime/request/request.js";
import type { Runtime } from "../../../../runtime/request/runtime.js";
import type { LightThread } from "../../../../runtime/scheduler/light-thread.js";
import { type Coroutine, decodeUtf8 } from "../../../../runtime/vm/index.js";
import { exchangeOf } from "../../../../server/core/host.js";
import { WORKER_THREAD } from "../messages.js";

/** What the editor calls a thread. */
export interface Thread {
  readonly id: number;
  readonly name: string;
  readonly request: Request;
  /** The outermost one. Absent when it has no Lua to run. */
  readonly coroutine: Coroutine | undefined;
}

/** Ended threads are looked for once there are this many, or twice as many as were left the last time. */
const FIRST_SWEEP = 64;

function nameOf(request: Request, isSpawned: boolean): string {
  const { method, uri, phase, parent } = request;
  const role = isSpawned ? `${phase}, spawned` : phase;
  if (exchangeOf(request)) return `${parent ? "capture" : method} ${decodeUtf8(uri)} (${role})`;
  return phase === "content" ? (isSpawned ? "spawned" : "main") : role;
}

/** The light threads that have run a line and not ended. */
export class Threads {
  private readonly threads = new Map<LightThread, Thread>();
  private lastId = WORKER_THREAD.id;
  private sweepAt = FIRST_SWEEP;

  /** The world's running light thread, if its Lua is in one. */
  running({ scheduler: { current }, request }: Runtime): Thread | undefined {
    if (current === undefined) return undefined;
    let thread = this.threads.get(current);
    if (thread === undefined) {
      if (this.threads.size >= this.sweepAt) this.sweepAt = 2 * this.list().length + FIRST_SWEEP;
      const name = nameOf(request, current.parent !== undefined);
      this.threads.set(current, (thread = { id: ++this.lastId, name, request, coroutine: current.coroutine }));
    }
    return thread;
  }

  list(): Thread[] {
    for (const light of this.threads.keys()) if (light.state !== "running") this.threads.delete(light);
    return [...this.threads.values()];
  }
}

/** For a phase that runs in no light thread, and for a world that is idle. */
export function workerThread(request: Request, coroutine: Coroutine | undefined): Thread {
  return { id: WORKER_THREAD.id, name: coroutine ? nameOf(request, false) : WORKER_THREAD.name, request, coroutine };
}
