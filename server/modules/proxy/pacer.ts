import type { Handler } from "../../core/handler.js";
import type { ProxyRequest } from "./request.js";
import { Timeout } from "./timeout.js";

const STEP = 100;

/** For `proxy_limit_rate`: holds back what a socket has read too soon. As in nginx, the first second's worth goes at once. */
export class Pacer {
  private readonly startedAt = performance.now();
  private readonly timeout: Timeout;
  private held: Buffer = Buffer.alloc(0);
  private passed = 0;

  /** `onDue` runs when more may be taken. */
  constructor(
    request: ProxyRequest,
    private readonly rate: number,
    private readonly onDue: Handler,
  ) {
    this.timeout = new Timeout(request.resume);
  }

  get isHolding(): boolean {
    return this.held.length > 0;
  }

  /** Takes what has arrived, and gives what is due. */
  pass(chunk?: Buffer): Buffer {
    const all = chunk ? Buffer.concat([this.held, chunk]) : this.held;
    const seconds = 1 + (performance.now() - this.startedAt) / 1000;
    const due = all.subarray(0, Math.floor(this.rate * seconds) - this.passed);
    this.held = all.subarray(due.length);
    this.passed += due.length;
    if (this.isHolding) this.timeout.start(STEP, this.onDue);
    else this.timeout.stop();
    return due;
  }

  stop(): void {
    this.timeout.stop();
  }
}
