import { perRuntime } from "./per-runtime.js";
import type { Runtime } from "./runtime.js";

/** As in nginx, time stands still while Lua runs, until it yields or calls `ngx.update_time`. */
class CachedTime {
  private stretch = -1;
  private milliseconds = 0;

  constructor(private readonly runtime: Runtime) {}

  /** Milliseconds since 1970. */
  get now(): number {
    const { stretch, inLua } = this.runtime.scheduler;
    if (stretch !== this.stretch || !inLua) this.update();
    return this.milliseconds;
  }

  update(): void {
    this.stretch = this.runtime.scheduler.stretch;
    this.milliseconds = this.runtime.clock.now();
  }
}

export const cachedTime = perRuntime((runtime) => new CachedTime(runtime));
