import { createHook } from "node:async_hooks";
import { Server } from "node:http";
import { withoutCpuLimit } from "../../../../runtime/scheduler/cpu-guard.js";
import { postponeTimer } from "../../../../server/node-internals.js";

/**
 * Takes stops out of the time by which this process measures waits. It replaces Node's own clocks, so that it holds for
 * every timeout, a library's too, and costs nothing in a process that is no debuggee. The calendar goes on.
 */
export class ProgramTime {
  private readonly timers = new Map<number, NodeJS.Timeout>();
  private readonly realTime = process.hrtime.bigint;
  /** In nanoseconds. */
  private lost = 0n;
  private frozenAt: bigint | undefined = undefined;

  constructor(private readonly servers: ReadonlySet<object>) {
    createHook({
      init: (id, type, _trigger, resource) => type === "Timeout" && this.timers.set(id, resource as NodeJS.Timeout),
      destroy: (id) => this.timers.delete(id),
    }).enable();
    this.replaceClocks();
  }

  /** No time passes, nor processor time, while `action` runs. */
  standStill(action: () => void): void {
    const timers = [...this.timers.values()];
    const began = this.realTime();
    this.frozenAt = began - this.lost;
    try {
      withoutCpuLimit(action);
    } finally {
      const duration = this.realTime() - began;
      const milliseconds = Math.ceil(Number(duration) / 1e6);
      this.lost += duration;
      this.frozenAt = undefined;
      for (const timer of timers) postponeTimer(timer, milliseconds);
      for (const server of this.servers) if (server instanceof Server) extendHeadersTimeout(server, milliseconds);
    }
  }

  private replaceClocks(): void {
    const now = (): bigint => this.frozenAt ?? this.realTime() - this.lost;
    const origin = now() - BigInt(Math.round(performance.now() * 1e6));
    const hrtime = ([seconds, nanoseconds] = [0, 0]): [number, number] => {
      const elapsed = now() - BigInt(seconds) * 1_000_000_000n - BigInt(nanoseconds);
      return [Number(elapsed / 1_000_000_000n), Number(elapsed % 1_000_000_000n)];
    };
    process.hrtime = Object.assign(hrtime, { bigint: now });
    performance.now = () => Number(now() - origin) / 1e6;
  }
}

/** Node measures this one in C++. It is longer until every request that the stop has held up is past it. */
function extendHeadersTimeout(server: Server, milliseconds: number): void {
  const { headersTimeout } = server;
  if (headersTimeout === 0) return;
  server.headersTimeout += milliseconds;
  setTimeout(() => (server.headersTimeout -= milliseconds), headersTimeout).unref();
}
