import type { Duplex } from "node:stream";
import { LogLevel } from "../../runtime/request/log.js";
import type { Cancel, Clock } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { UP_TO_IF } from "../config/scope.js";
import { scalar } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { type Parser, parseSize, size } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { BodyFilter } from "../core/filter.js";
import { type Conf, defineModule } from "../core/module.js";
import { Slot } from "../core/state.js";
import { expand } from "../core/variables.js";

const STEP = 100;

const sizeOrVariable: Parser<Template> = (value, reading) =>
  value.includes("$") ? reading.template(value) : `${size(value, reading)}`;

const directives = {
  limit_rate: scalar("Bytes a second; 0 for no limit.", sizeOrVariable, "0", UP_TO_IF),
  limit_rate_after: scalar("How much goes at full speed first.", sizeOrVariable, "0", UP_TO_IF),
};

/** What has been assigned to `$limit_rate`. */
const assignedRates = new Slot<number>();

function rateOf(exchange: Exchange, { limit_rate: limit }: Conf<typeof directives>): number {
  return assignedRates.get(exchange) ?? (limit === "0" ? 0 : (parseSize(expand(exchange, limit)) ?? 0));
}

function assignRate(exchange: Exchange, value: Bytes = ""): void {
  const rate = parseSize(value);
  if (rate === undefined) exchange.request.log(LogLevel.Error, `invalid $limit_rate "${value}"`);
  else assignedRates.set(exchange, rate);
}

function throttleFor(exchange: Exchange, conf: Conf<typeof directives>): Throttle | undefined {
  const rate = rateOf(exchange, conf);
  if (!rate) return undefined;
  return new Throttle(exchange.worker.clock, rate, parseSize(expand(exchange, conf.limit_rate_after)) ?? 0);
}

class Throttle extends BodyFilter {
  private readonly startedAt: number;
  private queued: Bytes = "";
  private sent = 0;
  private isOpen = true;
  private cancelTimer: Cancel | undefined = undefined;
  /** What waits for the queue to empty. */
  private waiting: (() => void)[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly rate: number,
    private readonly free: number,
  ) {
    super();
    this.startedAt = clock.monotonic();
  }

  override write(chunk: Bytes): boolean {
    this.queued += chunk;
    if (!this.cancelTimer) this.advance();
    return this.isOpen;
  }

  override whenDrained(done: (error?: Bytes) => void): Cancel {
    let isWanted = true;
    this.afterQueue(() => this.next.whenDrained((error) => isWanted && done(error)));
    return () => (isWanted = false);
  }

  override end(last: Bytes): boolean {
    this.write(last);
    this.afterQueue(() => this.next.end(""));
    return this.isOpen;
  }

  override takeConnection(): Duplex | Bytes {
    return this.queued === "" ? this.next.takeConnection() : "pending data to write";
  }

  override settle(done: () => void): void {
    this.afterQueue(() => this.next.settle(done));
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

export const limitRate = defineModule({
  name: "Rate of sending",
  summary: "Slows a response down.",
  directives,
  variables: {
    limit_rate: {
      summary: "The limit for this request.",
      volatile: true,
      changeable: true,
      get: (exchange, conf) => `${rateOf(exchange, conf)}`,
      set: assignRate,
    },
  },
  // Any handler may assign the variable, so no block is without the filter.
  filters: { client: (conf) => (exchange) => throttleFor(exchange, conf) },
});
