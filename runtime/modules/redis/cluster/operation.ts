import type { Request } from "../../../request/request.js";
import type { Cancel } from "../../../scheduler/clock.js";
import type { ClusterConfig } from "./config.js";

/** Its message is the error for Lua, in bytes. */
export class Failure extends Error {}

/** No command was sent, so another node may be tried. */
export class Unreachable extends Failure {}

export class ClusterDown extends Failure {}

export class Cancelled extends Error {}

/** The work behind one call from Lua, which may wait for several nodes at once. */
export class Operation {
  private isCancelled = false;
  private readonly waits = new Set<Cancel>();

  constructor(
    readonly request: Request,
    readonly config: ClusterConfig,
  ) {}

  /** What `thread.suspend` is to a thread. `cancel` makes it reject. */
  wait<T>(start: (resolve: (value: T) => void) => Cancel | void): Promise<T> {
    return new Promise((resolve, reject) => {
      this.throwIfCancelled();
      const abort = (): void => {
        if (cancel) cancel();
        reject(new Cancelled());
      };
      this.waits.add(abort);
      const cancel = start((value) => {
        this.waits.delete(abort);
        resolve(value);
      });
    });
  }

  sleep(milliseconds: number): Promise<void> {
    return this.wait((resolve) => this.request.runtime.clock.after(milliseconds, resolve));
  }

  throwIfCancelled(): void {
    if (this.isCancelled) throw new Cancelled();
  }

  cancel(): void {
    this.isCancelled = true;
    for (const abort of this.waits) abort();
    this.waits.clear();
  }
}

/** Like `Promise.all`, but it fails only when all have ended, so that no command is still on its way by then. */
export async function allEnded<T>(promises: readonly Promise<T>[]): Promise<T[]> {
  if (promises.length > 1) await Promise.allSettled(promises);
  return Promise.all(promises);
}
