import type { AsyncContext } from "../scheduler/async-context.js";
import type { Cancel } from "../scheduler/clock.js";
import type { Bytes, LuaFunction, LuaValue } from "../vm/index.js";
import { runPhase } from "./handler.js";
import { LogLevel } from "./log.js";
import type { Request } from "./request.js";
import type { Runtime } from "./runtime.js";
import type { RequestSettings } from "./settings.js";

export interface Timer {
  readonly body: LuaFunction;
  readonly args: readonly LuaValue[];
  readonly delay: number;
  readonly repeats: boolean;
  /** Those of the location that set it. */
  readonly settings: RequestSettings;
  readonly origin: Bytes;
  /** That of the code that set it, as for a JavaScript timer. */
  readonly asyncContext: AsyncContext;
}

/** The timers of `ngx.timer`. Each run is a request of its own, with no client. */
export class Timers {
  private readonly pending = new Map<Timer, { readonly cancel: Cancel; readonly deadline: number }>();
  private readonly running = new Set<Request>();
  private readonly waiting: (() => void)[] = [];
  private hasFiredPrematurely = false;

  constructor(private readonly runtime: Runtime) {}

  get pendingCount(): number {
    return this.pending.size;
  }

  get runningCount(): number {
    return this.running.size;
  }

  add(timer: Timer): void {
    const { clock } = this.runtime;
    const cancel = clock.after(timer.delay, () => this.fire(timer, false));
    this.pending.set(timer, { cancel, deadline: clock.monotonic() + timer.delay });
  }

  /** Only once: a timer that is set during the exit has no delay, and is not premature. */
  firePrematurely(): void {
    if (this.hasFiredPrematurely) return;
    this.hasFiredPrematurely = true;
    const soonestFirst = [...this.pending].sort(([, a], [, b]) => a.deadline - b.deadline);
    for (const [timer, { cancel }] of soonestFirst) {
      cancel();
      this.fire(timer, true);
    }
  }

  whenDone(done: () => void): void {
    this.waiting.push(done);
    this.reportIfDone();
  }

  dropAll(): void {
    for (const { cancel } of this.pending.values()) cancel();
    for (const request of this.running) request.close();
    this.pending.clear();
    this.running.clear();
    this.reportIfDone();
  }

  private fire(timer: Timer, premature: boolean): void {
    const { runtime } = this;
    if (!this.pending.delete(timer)) return;
    if (timer.repeats && !runtime.exiting) this.add(timer);
    const request = runtime.detachedRequest();
    request.settings = timer.settings;
    request.origin = timer.origin;
    request.asyncContext = timer.asyncContext;
    if (this.running.size >= runtime.limits.maxRunningTimers) return this.refuse(timer, request);
    this.running.add(request);
    const ended = (): void => {
      request.close();
      this.running.delete(request);
      this.reportIfDone();
    };
    runPhase(request, "timer", timer.body, ended, { args: [premature, ...timer.args] });
  }

  private refuse({ body }: Timer, request: Request): void {
    const { source, firstLine } = body.prototype?.bytecode ?? { source: "=[C]", firstLine: -1 };
    const reason = `${this.runtime.limits.maxRunningTimers} lua_max_running_timers are not enough`;
    request.phase = "timer";
    request.log(LogLevel.Alert, `lua failed to run timer with function defined at ${source}:${firstLine}: ${reason}`);
    this.reportIfDone();
  }

  private reportIfDone(): void {
    if (this.pending.size === 0 && this.running.size === 0) for (const done of this.waiting.splice(0)) done();
  }
}
