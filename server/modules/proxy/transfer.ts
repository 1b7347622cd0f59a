import { createReadStream } from "node:fs";
import type { ClientRequest, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { finished, type Readable } from "node:stream";
import type { RequestBody } from "../../../runtime/request/body.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { formatAddress } from "../../config/address.js";
import type { Exchange, Resume } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Handler, Outcome } from "../../core/handler.js";
import { flushHead } from "../../node-internals.js";
import { addAttempt, type Attempt } from "../upstream/attempts.js";
import type { Balancer, Member } from "../upstream/balancer.js";
import type { ProxyConf } from "./directives.js";
import { describeFault, type Fault, openRequest, type Outgoing } from "./outgoing.js";
import { relay } from "./relay.js";
import { divert, headersOf, passHead, tunnel } from "./response.js";

const TIMED_OUT = "upstream timed out (110: Connection timed out)";
const CONNECTING = "connecting to upstream";
const READING_HEAD = "reading response header from upstream";
/** nginx's default `proxy_buffer_size`. */
const BUFFER_SIZE = 4096;
const NOT_IDEMPOTENT = ["POST", "LOCK", "PATCH"];

/** One request's way to an upstream: it tries the servers in turn, and relays the first answer that will do. */
export class Transfer {
  private readonly tried = new Set<Member>();
  private readonly startedAt: number;
  private readonly key: Bytes;
  private timer: NodeJS.Timeout | undefined = undefined;
  private request: ClientRequest | undefined = undefined;
  private stopRelay: (() => void) | undefined = undefined;
  /** Closes the books on the attempt that is under way. */
  private conclude: (() => void) | undefined = undefined;
  private attempts = 0;
  private wasSent = false;

  constructor(
    private readonly exchange: Exchange,
    private readonly conf: ProxyConf,
    private readonly balancer: Balancer,
    private readonly outgoing: Outgoing,
    /** A stream can be sent only once. */
    private readonly body: RequestBody | Readable | undefined,
    private readonly resume: Resume,
  ) {
    this.startedAt = this.now;
    this.key = balancer.keyOf(exchange);
  }

  private get now(): number {
    return this.exchange.worker.clock.monotonic();
  }

  start(): Outcome {
    const member = this.balancer.pick(this.key, this.tried, this.now);
    if (member) return this.attempt(member);
    Object.assign(this.newRecord(this.balancer.name), { status: 502, responseTime: 0 });
    this.exchange.request.log(LogLevel.Error, `no live upstreams while ${CONNECTING}`);
    return 502;
  }

  stop(): void {
    const { request } = this;
    this.request = undefined;
    clearTimeout(this.timer);
    this.conclude?.();
    this.stopRelay?.();
    request?.destroy();
  }

  private newRecord(address: Bytes): Attempt {
    const { tlsName, target } = this.outgoing;
    const url = `http${tlsName === undefined ? "" : "s"}://${address}${target}`;
    const record = { address, url, isRetry: this.attempts++ > 0, startedAt: this.now, bodyLength: 0 };
    addAttempt(this.exchange, record);
    return record;
  }

  /** Counts the attempt against its server, and its bytes apart from those of a kept connection's earlier requests. */
  private account(request: ClientRequest, member: Member, record: Attempt): void {
    let before = { sent: 0, received: 0 };
    request.on("socket", (socket) => (before = { sent: socket.bytesWritten, received: socket.bytesRead }));
    member.active++;
    this.conclude = () => {
      this.conclude = undefined;
      member.active--;
      record.bytesSent = (request.socket?.bytesWritten ?? 0) - before.sent;
      record.bytesReceived = (request.socket?.bytesRead ?? 0) - before.received;
    };
  }

  /** Timeouts are in real time, whatever clock Lua runs on: the other side is real. */
  private limit(delay: number | undefined, onTimeout: Handler): void {
    clearTimeout(this.timer);
    this.timer = delay === undefined ? undefined : setTimeout(() => this.resume(onTimeout), delay);
  }

  private attempt(member: Member): Outcome {
    const { exchange, outgoing, conf } = this;
    const isSecure = outgoing.tlsName !== undefined;
    const record = this.newRecord(formatAddress(member.address));
    const request = openRequest(outgoing, member.address, this.balancer.agent(isSecure), conf);
    let action = CONNECTING;
    const beforeAnswer = (step: Handler) => this.request === request && !record.headers && this.resume(step);
    const failed = (fault: Fault, message: Bytes): Outcome => {
      record.status = fault === "timeout" ? 504 : 502;
      record.responseTime = this.now - record.startedAt;
      exchange.request.log(LogLevel.Error, `${message} while ${action}`);
      // An idle connection that the server had closed says nothing of the server.
      if (request.reusedSocket && fault === "error") this.tried.delete(member);
      else this.balancer.report(member, false, this.now);
      if (this.balancer.isResting(member, this.now)) {
        exchange.request.log(LogLevel.Warn, `upstream server temporarily disabled while ${action}`);
      }
      return this.retry(fault) ?? record.status;
    };
    const wait = (next: string, delay: number): Outcome => {
      action = next;
      this.limit(delay, () => failed("timeout", TIMED_OUT));
      return "wait";
    };
    const connected = (): Outcome => {
      record.connectTime = this.now - record.startedAt;
      this.wasSent = true;
      wait("sending request to upstream", conf.proxy_send_timeout);
      this.sendBody(request);
      return "wait";
    };

    this.request = request;
    this.tried.add(member);
    this.account(request, member, record);
    wait(CONNECTING, conf.proxy_connect_timeout);
    request.on("socket", (socket) => {
      if (request.reusedSocket) beforeAnswer(connected);
      else socket.once(isSecure ? "secureConnect" : "connect", () => beforeAnswer(connected));
    });
    request.on("finish", () => beforeAnswer(() => wait(READING_HEAD, conf.proxy_read_timeout)));
    request.on("error", (error) => beforeAnswer(() => failed(...describeFault(error))));
    request.on("response", (answer) => beforeAnswer(() => this.receive(answer, member, record)));
    request.on("upgrade", (answer, socket, head) => {
      socket.on("error", () => {}).unshift(head);
      if (this.request === request) this.resume(() => this.receive(answer, member, record, socket));
      else socket.destroy();
    });
    return "wait";
  }

  private sendBody(request: ClientRequest): void {
    const { body } = this;
    if (body === undefined) return void request.end();
    if ("size" in body && body.data !== undefined) return void request.end(body.data, "latin1");
    const source = "size" in body ? createReadStream(body.file) : body;
    source.on("data", () => this.timer?.refresh());
    finished(source, (error) => error && this.request === request && this.resume((exchange) => abort(exchange, 400)));
    if (source !== body) request.on("close", () => source.destroy());
    flushHead(request);
    source.pipe(request);
  }

  /** Goes on to the next server, if `proxy_next_upstream` allows it and sending the request again is safe. */
  private retry(condition: string): Outcome | undefined {
    const { conf } = this;
    const { proxy_next_upstream: conditions, proxy_next_upstream_tries: tries } = conf;
    const time = conf.proxy_next_upstream_timeout;
    if (!conditions.includes(condition) || conditions.includes("off")) return undefined;
    if ((tries > 0 && this.tried.size >= tries) || (time > 0 && this.now - this.startedAt >= time)) return undefined;
    const isRepeatable = !NOT_IDEMPOTENT.includes(this.outgoing.method) || conditions.includes("non_idempotent");
    if (this.wasSent && (!isRepeatable || (this.body !== undefined && !("size" in this.body)))) return undefined;
    const member = this.balancer.pick(this.key, this.tried, this.now);
    if (!member) return undefined;
    this.stop();
    return this.attempt(member);
  }

  private receive(answer: IncomingMessage, member: Member, record: Attempt, upgraded?: Socket): Outcome {
    const { exchange, conf } = this;
    const status = (record.status = answer.statusCode ?? 502);
    const isFault = conf.proxy_next_upstream.includes(`http_${status}`) && status !== 403 && status !== 404;
    record.headers = headersOf(answer);
    record.headerTime = record.responseTime = this.now - record.startedAt;
    clearTimeout(this.timer);
    answer.on("error", () => {});
    this.balancer.report(member, !isFault, this.now);
    this.stopRelay = () => upgraded?.destroy();
    const otherCourse = this.retry(`http_${status}`) ?? divert(exchange, conf, status, record.headers);
    if (otherCourse !== undefined) return otherCourse;
    if (!passHead(exchange, conf, answer, record.headers)) return abort(exchange);
    return upgraded ? tunnel(exchange, conf, this.resume, upgraded) : this.relayBody(answer, record);
  }

  private relayBody(answer: IncomingMessage, record: Attempt): Outcome {
    const { exchange, conf } = this;
    const asked = conf.proxy_ignore_headers.includes("x-accel-buffering")
      ? undefined
      : record.headers?.get("X-Accel-Buffering");
    const flushes = asked === undefined ? !conf.proxy_buffering : asked === "no";
    const broken = (error: Error): Outcome => {
      const [, message] = describeFault(error);
      exchange.request.log(LogLevel.Error, `${message} while ${flushes ? "sending to client" : "reading upstream"}`);
      exchange.output.toClient.flush();
      return abort(exchange);
    };
    const timedOut = (): Outcome => {
      answer.destroy(new Error(TIMED_OUT));
      return "wait";
    };
    const onWaiting = (isWaiting: boolean) => this.limit(isWaiting ? conf.proxy_read_timeout : undefined, timedOut);
    answer.on("end", () => {
      record.responseTime = this.now - record.startedAt;
      // A connection whose exchange is complete may be kept.
      if (this.request?.writableFinished) this.request = undefined;
    });
    if (flushes) exchange.output.toClient.flush();
    onWaiting(true);
    this.stopRelay = relay(exchange, this.resume, answer, {
      flushes,
      gathers: flushes || record.headers?.has("Transfer-Encoding") ? 0 : BUFFER_SIZE,
      onWaiting,
      onRead: (length) => (record.bodyLength += length),
      onError: broken,
    });
    return "wait";
  }
}
