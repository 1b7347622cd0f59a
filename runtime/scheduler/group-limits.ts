import type { LuaFunction } from "../vm/index.js";
import type { Cancel, Clock } from "./clock.js";
import { type CallLimits, LimitError, type LimitName } from "./limit-error.js";
import type { MemoryGuard } from "./memory-guard.js";
import type { Scheduler, Supervisor } from "./scheduler.js";
import type { ThreadGroup } from "./thread-group.js";

/** Applies `maxTime` and `maxMemory` while no Lua of a group is running; the watchdog does while it runs. */
export class GroupLimits implements Supervisor {
  /** Each group that has waited, with its alarm. */
  readonly waiting = new Map<ThreadGroup, Cancel | undefined>();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
    private readonly limits: CallLimits,
    private readonly memory: MemoryGuard | undefined,
  ) {}

  started(group: ThreadGroup): void {
    const { maxTime } = this.limits;
    if (maxTime > 0) group.deadline = Math.min(group.deadline, this.clock.monotonic() + maxTime);
  }

  beforeTurns(group: ThreadGroup): void {
    this.memory?.beginStretch();
    if (this.memory?.isExhausted) this.fail(group, "maxMemory");
    // Promises and posted jobs can follow each other for ever, and let no alarm ring.
    else if (this.isOverdue(group)) this.fail(group, "maxTime");
  }

  afterTurns(group: ThreadGroup): void {
    if (!this.endStretch(group)) this.fail(group, "maxMemory");
  }

  beforeLoneCall(): boolean {
    // Ahead of the call's own stretch, so that its arguments count.
    this.memory?.beginStretch(this.scheduler.stretch + 1);
    return !this.memory?.isExhausted;
  }

  afterLoneCall(): boolean {
    return this.endStretch(undefined);
  }

  waits(group: ThreadGroup): void {
    if (this.waiting.has(group)) return;
    const { clock, scheduler } = this;
    const ring = () => scheduler.post(() => this.fail(group, "maxTime"));
    const left = group.deadline - clock.monotonic();
    this.waiting.set(group, left < Infinity ? clock.after(left, ring) : undefined);
  }

  ended(group: ThreadGroup): void {
    if (this.waiting.size === 0) return;
    this.waiting.get(group)?.();
    this.waiting.delete(group);
  }

  exported(callee: LuaFunction): void {
    this.memory?.noteExport(callee);
  }

  isOverdue({ deadline }: ThreadGroup): boolean {
    return deadline < Infinity && this.clock.monotonic() >= deadline;
  }

  /** False when the Lua that has just run is to blame for too much memory. */
  private endStretch(running: ThreadGroup | undefined): boolean {
    const culprit = this.memory?.endStretch(running, this.waiting);
    if (typeof culprit === "object") this.fail(culprit, "maxMemory");
    return culprit !== "running";
  }

  private fail(group: ThreadGroup, limit: LimitName): void {
    group.fail((stack) => new LimitError(limit, this.limits, stack));
  }
}
