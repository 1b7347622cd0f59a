import { escapeForLog } from "../../../runtime/codec/hex.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import { setDefaultType } from "../../core/content-type.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { Call, CLOSED_EARLY, TIMED_OUT } from "../proxy/call.js";
import { NOT_IDEMPOTENT, Tries } from "../proxy/tries.js";
import type { Attempt } from "../upstream/attempts.js";
import { Course } from "../upstream/course.js";
import type { Group } from "../upstream/group.js";
import type { Query } from "./query.js";
import { ReplyCounter } from "./replies.js";

const excerpt = (bytes: Bytes): Bytes => escapeForLog(bytes.slice(0, 200));

/** Tries an upstream's servers in turn, and passes on the replies of the first that answers, no faster than they are taken. */
export class Transfer {
  private readonly course: Course;
  private readonly tries: Tries;
  private stopWaiting: Cancel | void = undefined;

  constructor(
    private readonly query: Query,
    group: Group,
  ) {
    this.course = new Course(group, query, 0);
    this.tries = new Tries(query.exchange, this.course);
  }

  tryNextPeer(): Outcome {
    const { query, course } = this;
    const route = course.next(this.tries.now);
    if (typeof route === "number") return route;
    if (typeof route === "string") {
      Object.assign(this.newRecord(course.group.upstream.name), { status: 502, responseTime: 0 });
      this.log("no live upstreams while connecting to upstream");
      return 502;
    }
    if (query.isSecure) {
      this.log("TLS is not supported by redis2_pass");
      return 500;
    }
    const replies = new ReplyCounter(query.count);
    const call: Call = new Call(query, route, undefined, this.newRecord(route.peer.name), {
      onData: (chunk) => this.passOn(call, replies, bytesFromBuffer(chunk)),
      onClose: (fault) => this.failed(call, "error", fault ?? CLOSED_EARLY),
      onTimeout: () => this.failed(call, "timeout", TIMED_OUT),
    });
    this.tries.call = call;
    return call.start();
  }

  stop(): void {
    this.stopWaiting?.();
    this.tries.endCall("dropped");
  }

  private log(message: Bytes, level = LogLevel.Error): void {
    this.query.exchange.request.log(level, message);
  }

  private newRecord(address: Bytes): Attempt {
    return this.tries.record(address, `redis2://${address}`);
  }

  private failed(call: Call, fault: "error" | "timeout" | "invalid_response", message: Bytes): Outcome {
    const { exchange, conf } = this.query;
    this.log(`${message} while ${call.action}`);
    if (exchange.output.hasStarted) return abort(exchange);
    const status = (call.record.status = fault === "timeout" ? 504 : 502);
    // The server may have closed a kept connection just then, so that try is free.
    if (call.isReused && fault === "error") this.course.forgive();
    const conditions = conf.redis2_next_upstream;
    const isSafe = !call.wasSent || !NOT_IDEMPOTENT.includes(exchange.request.method);
    const goesOn = isSafe && this.course.hasTriesLeft && conditions.includes(fault) && !conditions.includes("off");
    this.tries.endCall("failed");
    return goesOn ? this.tryNextPeer() : status;
  }

  private passOn(call: Call, replies: ReplyCounter, chunk: Bytes): Outcome {
    const { exchange } = this.query;
    const { output } = exchange;
    const length = replies.read(chunk);
    if (length === undefined)
      return this.failed(call, "invalid_response", `redis2 sent invalid response: "${excerpt(chunk)}"`);
    if (!output.hasStarted && !this.startResponse(call)) return abort(exchange);
    call.record.bodyLength += length;
    if (replies.isComplete) {
      const extra = chunk.slice(length);
      if (extra !== "")
        this.log(`Redis server returned extra bytes: "${excerpt(extra)}" (len ${extra.length})`, LogLevel.Warn);
      this.tries.endCall(extra === "" ? "clean" : "dropped");
      return output.end(chunk.slice(0, length)) ? "done" : abort(exchange);
    }
    if (!output.write(chunk) || !output.flush()) return abort(exchange);
    call.hold();
    this.stopWaiting = output.whenDrained((error) => (error === undefined ? call.read() : this.query.resume(abort)));
    return "wait";
  }

  private startResponse(call: Call): boolean {
    const { exchange } = this.query;
    call.noteAnswer();
    call.action = "reading upstream";
    call.record.status = exchange.request.response.status = 200;
    setDefaultType(exchange);
    return exchange.output.start();
  }
}
