import { LogLevel } from "../../../runtime/request/log.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Outcome } from "../../core/handler.js";
import { answers, type Attempt } from "../upstream/attempts.js";
import { Course } from "../upstream/course.js";
import type { Group } from "../upstream/group.js";
import { type AnswerHead, HeadParser } from "./answer-head.js";
import { sendEntry } from "./cached.js";
import { Call, CLOSED_EARLY, TIMED_OUT } from "./call.js";
import { type Delivery, deliver } from "./delivery.js";
import { InvalidAnswer } from "./lines.js";
import type { ProxyRequest } from "./request.js";
import { tlsFor } from "./tls.js";
import { NOT_IDEMPOTENT, Tries } from "./tries.js";

/** As `proxy_next_upstream` names them. */
type Fault = "error" | "timeout" | "invalid_header";

/** One request's way to an upstream: it tries the peers in turn, and passes on the first answer that will do. */
export class Transfer {
  private readonly course: Course;
  private readonly tries: Tries;
  private startedAt: number | undefined = undefined;
  private delivery: Delivery | undefined = undefined;

  constructor(
    private readonly request: ProxyRequest,
    group: Group,
  ) {
    this.course = new Course(group, request, request.conf.proxy_next_upstream_tries);
    this.tries = new Tries(request.exchange, this.course);
  }

  tryNextPeer(): Outcome {
    const { request, course, tries } = this;
    const { now } = tries;
    this.startedAt ??= now;
    // A try that the hook declines is used up at once.
    const mayGoOn = this.mayRetry(undefined, "error");
    const route = course.next(now);
    if (typeof route === "number") {
      this.newRecord("", now);
      return route;
    }
    if (typeof route === "string") {
      Object.assign(this.newRecord(course.group.upstream.name, now), { status: 502, responseTime: 0 });
      if (route === "declined") return mayGoOn ? this.tryNextPeer() : this.giveUp("error", 502);
      request.exchange.request.log(LogLevel.Error, "no live upstreams while connecting to upstream");
      return this.giveUp("error", 502);
    }
    const record = this.newRecord(route.peer.name, now);
    let tls;
    try {
      tls = request.isSecure ? tlsFor(request, route.tlsName) : undefined;
    } catch (error) {
      course.release(route, false, 500, now);
      if (!(error instanceof ConfigError)) throw error;
      request.exchange.request.log(LogLevel.Error, encodeUtf8(`${error.message} while connecting to upstream`));
      return 500;
    }
    const parser = new HeadParser();
    const call: Call = new Call(request, route, tls, record, {
      onData: (chunk) => this.readHead(call, parser, chunk),
      onClose: (fault) => this.failed(call, "error", fault ?? CLOSED_EARLY),
      onTimeout: () => this.failed(call, "timeout", TIMED_OUT),
    });
    tries.call = call;
    return call.start();
  }

  stop(): void {
    this.tries.endCall("dropped");
    this.delivery?.stop();
    this.request.lookup?.unlock();
  }

  private newRecord(address: Bytes, now: number): Attempt {
    const { isSecure, target } = this.request;
    return this.tries.record(address, address && `${isSecure ? "https" : "http"}://${address}${target}`, now);
  }

  private failed(call: Call, fault: Fault, message: Bytes): Outcome {
    const status = (call.record.status = fault === "timeout" ? 504 : 502);
    this.request.exchange.request.log(LogLevel.Error, `${message} while ${call.action}`);
    // The server may have closed a kept connection just then, so that try is free.
    if (call.isReused && fault === "error") this.course.forgive();
    const goesOn = this.mayRetry(call, fault);
    this.tries.endCall("failed");
    return goesOn ? this.tryNextPeer() : this.giveUp(fault, status);
  }

  /** No server has answered. */
  private giveUp(fault: Fault, status: number): Outcome {
    const { exchange, conf, lookup } = this.request;
    const stale = lookup?.staleFor(fault);
    if (stale) return sendEntry(exchange, conf, stale);
    lookup?.noteError(status);
    return status;
  }

  /** Whether `proxy_next_upstream` allows another try, and sending the request again is safe. */
  private mayRetry(call: Call | undefined, condition: string): boolean {
    const { conf, exchange, body } = this.request;
    const { proxy_next_upstream: conditions, proxy_next_upstream_timeout: time } = conf;
    if (!this.course.hasTriesLeft || !conditions.includes(condition) || conditions.includes("off")) return false;
    if (time > 0 && this.tries.now - this.startedAt! >= time) return false;
    if (!call?.wasSent) return true;
    if (body && "stream" in body) return false;
    return !NOT_IDEMPOTENT.includes(exchange.request.method) || conditions.includes("non_idempotent");
  }

  private readHead(call: Call, parser: HeadParser, chunk: Buffer): Outcome {
    let complete;
    try {
      complete = parser.read(chunk);
    } catch (error) {
      if (error instanceof InvalidAnswer) return this.failed(call, "invalid_header", error.message);
      throw error;
    }
    if (!complete) return "wait";
    const [head, rest] = complete;
    const { status } = head;
    call.noteAnswer();
    call.record.status = status;
    answers.set(this.request.exchange, { headers: head.headers });
    if (!this.mayRetry(call, `http_${status}`)) return this.deliver(call, head, rest);
    this.tries.endCall(status === 403 || status === 404 ? "dropped" : "failed");
    return this.tryNextPeer();
  }

  /** `rest` is what came together with the head. */
  private deliver(call: Call, head: AnswerHead, rest: Buffer): Outcome {
    const allowsReuse = !head.closesConnection && head.status !== 101;
    const release = (isClean: boolean) => this.tries.endCall(isClean && allowsReuse ? "clean" : "dropped");
    const result = deliver(this.request, { call, head, rest, release });
    if (typeof result !== "object") return result;
    this.delivery = result;
    return result.start(rest);
  }
}
