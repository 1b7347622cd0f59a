import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, formatAddress } from "../../config/address.js";
import type { UpstreamServer } from "./directives.js";

/** One address of an upstream's server, with its recent record. Times are in monotonic milliseconds. */
export class Peer {
  /** As `$upstream_addr` gives it. */
  readonly name: Bytes;
  currentWeight = 0;
  /** Failures lower it, and each turn restores some. */
  effectiveWeight: number;
  /** The requests that it is serving: for this worker, and with a zone for the others. */
  activeHere = 0;
  activeElsewhere = 0;
  isDown: boolean;
  fails = 0;
  failedAt = -Infinity;
  /** When its present `fail_timeout` began: at a failure, or at the first request after the previous one ran out. */
  checkedAt = -Infinity;
  /** The latest TLS session, and the key of the connections that may resume it. */
  session: { readonly key: string; readonly data: Buffer } | undefined = undefined;

  constructor(
    readonly server: UpstreamServer,
    readonly address: Address,
  ) {
    this.name = formatAddress(address);
    this.effectiveWeight = server.weight;
    this.isDown = server.down;
  }

  get active(): number {
    return this.activeHere + this.activeElsewhere;
  }

  get hasFailedTooOften(): boolean {
    return this.server.maxFails > 0 && this.fails >= this.server.maxFails;
  }

  isAvailable(now: number): boolean {
    if (this.isDown || this.active >= this.server.maxConns) return false;
    return !this.hasFailedTooOften || this.isDueForCheck(now);
  }

  /** A request that finds it rested starts a new rest, so that it alone finds out whether the server is back. */
  take(now: number): void {
    this.activeHere++;
    if (this.isDueForCheck(now)) this.checkedAt = now;
  }

  succeed(): void {
    this.activeHere--;
    if (this.failedAt < this.checkedAt) this.fails = 0;
  }

  fail(now: number): void {
    const { weight, maxFails } = this.server;
    this.activeHere--;
    this.fails++;
    this.failedAt = this.checkedAt = now;
    if (maxFails > 0) this.effectiveWeight = Math.max(this.effectiveWeight - Math.floor(weight / maxFails), 0);
  }

  private isDueForCheck(now: number): boolean {
    return now - this.checkedAt > this.server.failTimeout;
  }
}
