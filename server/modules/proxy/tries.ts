import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { addAttempt, type Attempt } from "../upstream/attempts.js";
import type { Course } from "../upstream/course.js";
import type { Call } from "./call.js";

/** A request with one of these methods is not sent a second time, unless the configuration allows it. */
export const NOT_IDEMPOTENT = ["POST", "LOCK", "PATCH"];

/** The accounts of one request's tries at an upstream, in any protocol: their records, and the call that is under way. */
export class Tries {
  call: Call | undefined = undefined;
  private hasTried = false;

  constructor(
    private readonly exchange: Exchange,
    private readonly course: Course,
  ) {}

  get now(): number {
    return this.exchange.worker.clock.monotonic();
  }

  record(address: Bytes, url: Bytes, startedAt = this.now): Attempt {
    const attempt: Attempt = {
      address,
      url,
      isRetry: this.hasTried,
      startedAt,
      status: undefined,
      bodyLength: 0,
      bytesSent: 0,
      bytesReceived: 0,
      connectTime: undefined,
      headerTime: undefined,
      responseTime: undefined,
    };
    this.hasTried = true;
    addAttempt(this.exchange, attempt);
    return attempt;
  }

  /** Only a failure counts against the peer, and only a clean end lets the connection be kept. */
  endCall(how: "clean" | "dropped" | "failed"): void {
    const { call } = this;
    if (!call) return;
    const { now } = this;
    this.call = undefined;
    call.end(how === "clean", now);
    if (this.course.release(call.route, how === "failed", call.record.status ?? 0, now)) {
      this.exchange.request.log(LogLevel.Warn, `upstream server temporarily disabled while ${call.action}`);
    }
  }
}
