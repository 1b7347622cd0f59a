import type { Cancel, Clock } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { parseSize } from "../../config/values.js";
import type { Outlet } from "../client.js";
import type { Exchange } from "../exchange.js";
import { expand } from "../variables/template.js";

const STEP = 100;

/** Slows the rest of the response to `$limit_rate`, or else `limit_rate`, bytes a second. */
export function startThrottle(exchange: Exchange): void {
  const { limit_rate: limit, limit_rate_after: after } = exchange.settings;
  const rate = parseSize(exchange.variables?.get("limit_rate") ?? expand(exchange, limit));
  if (!rate) return;
  const free = parseSize(expand(exchange, after)) ?? 0;
  exchange.outlet = new ThrottledOutlet(exchange.outlet, exchange.engine.runtime.clock, rate, free);
}

class ThrottledOutlet implements Outlet {
  private readonly startedAt: number;
  private queued: Bytes = "";
  private sent = 0;
  private isOpen = true;
  private cancelTimer: Cancel | undefined = undefined;
  /** What waits for the queue to empty. */
  private waiting: (() => void)[] = [];

  constructor(
    private readonly next: Outlet,
    private readonly clock: Clock,
    private readonly rate: number,
    private readonly free: number,
  ) {
    this.startedAt = clock.monotonic();
  }

  head(exchange: Exchange): boolean {
    return this.next.head(exchange);
  }

  write(chunk: Bytes): boolean {
    this.queued += chunk;
    if (!this.cancelTimer) this.advance();
    return this.isOpen;
  }

  flush(): boolean {
    return this.next.flush();
  }

  whenDrained(done: (error?: Bytes) => void): Cancel {
    let isWanted = true;
    this.afterQueue(() => this.next.whenDrained((error) => isWanted && done(error)));
    return () => (isWanted = false);
  }

  end(): boolean {
    this.afterQueue(() => this.next.end());
    return this.isOpen;
  }

  takeConnection(): ReturnType<Outlet["takeConnection"]> {
    return this.queued === "" ? this.next.takeConnection() : "pending data to write";
  }

  settle(done: () => void): void {
    this.afterQueue(() => this.next.settle(done));
  }

  release(): void {
    this.next.release();
  }

  private afterQueue(step: () => void): void {
    if (this.queued === "") step();
    else this.waiting.push(step);
  }

  /** As in nginx, the first second's worth goes at once. */
  private advance(): void {
    const seconds = 1 + (this.clock.monotonic() - this.startedAt) / 1000;
    const chunk = this.queued.slice(0, Math.floor(this.free + this.rate * seconds) - this.sent);
    this.sent += chunk.length;
    this.queued = this.queued.slice(chunk.length);
    this.isOpen &&= this.next.write(chunk) && (this.queued === "" || this.next.flush());
    if (!this.isOpen) this.queued = "";
    this.cancelTimer = this.queued === "" ? undefined : this.clock.after(STEP, () => this.advance());
    if (this.queued === "") for (const step of this.waiting.splice(0)) step();
  }
}
