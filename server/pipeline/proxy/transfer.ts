import { createReadStream } from "node:fs";
import type { ClientRequest, IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { finished, type Readable } from "node:stream";
import type { RequestBody } from "../../../runtime/request/body.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { formatAddress } from "../../config/values.js";
import { relay } from "../content/relay.js";
import type { Exchange } from "../exchange.js";
import { flushHead } from "../../node-internals.js";
import { abort, respondWithStatus } from "../phases/ending.js";
import type { Attempt } from "./attempts.js";
import { describeFault, type Fault, openRequest, type Outgoing } from "./outgoing.js";
import type { ProxyContent } from "./request-head.js";
import { divert, headersOf, passHead, tunnel } from "./response.js";
import type { Balancer, Member } from "./upstreams.js";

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
    private readonly content: ProxyContent,
    private readonly balancer: Balancer,
    private readonly outgoing: Outgoing,
    /** A stream can be sent only once. */
    private readonly body: RequestBody | Readable | undefined,
  ) {
    this.startedAt = this.now;
    this.key = balancer.keyOf(exchange);
  }

  private get now(): number {
    return this.exchange.engine.runtime.clock.monotonic();
  }

  start(): void {
    const { exchange } = this;
    exchange.cancelWait = () => this.stop();
    const member = this.balancer.pick(this.key, this.tried, this.now);
    if (member) return this.attempt(member);
    Object.assign(this.newRecord(this.balancer.name), { status: 502, responseTime: 0 });
    exchange.request.log(LogLevel.Error, `no live upstreams while ${CONNECTING}`);
    respondWithStatus(exchange, 502);
  }

  private stop(): void {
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
    this.exchange.proxy?.attempts.push(record);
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
  private limit(delay: number | undefined, onTimeout: () => void): void {
    clearTimeout(this.timer);
    this.timer = delay === undefined ? undefined : setTimeout(() => this.exchange.guard(onTimeout), delay);
  }

  private attempt(member: Member): void {
    const { exchange, outgoing } = this;
    const { settings } = exchange;
    const isSecure = outgoing.tlsName !== undefined;
    const record = this.newRecord(formatAddress(member.address));
    const request = openRequest(outgoing, member.address, this.balancer.agent(isSecure), settings);
    let action = CONNECTING;
    const beforeAnswer = (step: () => void) => this.request === request && !record.headers && exchange.guard(step);
    const failed = (fault: Fault, message: Bytes) => {
      record.status = fault === "timeout" ? 504 : 502;
      record.responseTime = this.now - record.startedAt;
      exchange.request.log(LogLevel.Error, `${message} while ${action}`);
      // An idle connection that the server had closed says nothing of the server.
      if (request.reusedSocket && fault === "error") this.tried.delete(member);
      else this.balancer.report(member, false, this.now);
      if (this.balancer.isResting(member, this.now)) {
        exchange.request.log(LogLevel.Warn, `upstream server temporarily disabled while ${action}`);
      }
      if (!this.retry(fault)) respondWithStatus(exchange, record.status);
    };
    const wait = (next: string, delay: number) => {
      action = next;
      this.limit(delay, () => failed("timeout", TIMED_OUT));
    };
    const connected = () => {
      record.connectTime = this.now - record.startedAt;
      this.wasSent = true;
      wait("sending request to upstream", settings.proxy_send_timeout);
      this.sendBody(request);
    };

    this.request = request;
    this.tried.add(member);
    this.account(request, member, record);
    wait(CONNECTING, settings.proxy_connect_timeout);
    request.on("socket", (socket) => {
      if (request.reusedSocket) beforeAnswer(connected);
      else socket.once(isSecure ? "secureConnect" : "connect", () => beforeAnswer(connected));
    });
    request.on("finish", () => beforeAnswer(() => wait(READING_HEAD, settings.proxy_read_timeout)));
    request.on("error", (error) => beforeAnswer(() => failed(...describeFault(error))));
    request.on("response", (answer) => beforeAnswer(() => this.receive(answer, member, record)));
    request.on("upgrade", (answer, socket, head) => {
      socket.on("error", () => {}).unshift(head);
      if (this.request === request) exchange.guard(() => this.receive(answer, member, record, socket));
      else socket.destroy();
    });
  }

  private sendBody(request: ClientRequest): void {
    const { body, exchange } = this;
    if (body === undefined) return void request.end();
    if ("size" in body && body.data !== undefined) return void request.end(body.data, "latin1");
    const source = "size" in body ? createReadStream(body.file) : body;
    source.on("data", () => this.timer?.refresh());
    finished(source, (error) => error && this.request === request && abort(exchange, 400));
    if (source !== body) request.on("close", () => source.destroy());
    flushHead(request);
    source.pipe(request);
  }

  /** Goes on to the next server, if `proxy_next_upstream` allows it and sending the request again is safe. */
  private retry(condition: string): boolean {
    const { settings } = this.exchange;
    const { proxy_next_upstream: conditions, proxy_next_upstream_tries: tries } = settings;
    const time = settings.proxy_next_upstream_timeout;
    if (!conditions.includes(condition) || conditions.includes("off")) return false;
    if ((tries > 0 && this.tried.size >= tries) || (time > 0 && this.now - this.startedAt >= time)) return false;
    const isRepeatable = !NOT_IDEMPOTENT.includes(this.outgoing.method) || conditions.includes("non_idempotent");
    if (this.wasSent && (!isRepeatable || (this.body !== undefined && !("size" in this.body)))) return false;
    const member = this.balancer.pick(this.key, this.tried, this.now);
    if (!member) return false;
    this.stop();
    this.attempt(member);
    return true;
  }

  private receive(answer: IncomingMessage, member: Member, record: Attempt, upgraded?: Socket): void {
    const { exchange, content } = this;
    const status = (record.status = answer.statusCode ?? 502);
    const isFault =
      exchange.settings.proxy_next_upstream.includes(`http_${status}`) && status !== 403 && status !== 404;
    record.headers = headersOf(answer);
    record.headerTime = record.responseTime = this.now - record.startedAt;
    clearTimeout(this.timer);
    answer.on("error", () => {});
    this.balancer.report(member, !isFault, this.now);
    this.stopRelay = () => upgraded?.destroy();
    if (this.retry(`http_${status}`) || divert(exchange, status, record.headers)) return;
    if (!passHead(exchange, content, answer, record.headers)) abort(exchange);
    else if (upgraded) tunnel(exchange, upgraded);
    else this.relayBody(answer, record);
  }

  private relayBody(answer: IncomingMessage, record: Attempt): void {
    const { exchange } = this;
    const { settings } = exchange;
    const asked = settings.proxy_ignore_headers.includes("x-accel-buffering")
      ? undefined
      : record.headers?.get("X-Accel-Buffering");
    const flushes = asked === undefined ? !settings.proxy_buffering : asked === "no";
    const broken = (error: Error) => {
      const [, message] = describeFault(error);
      exchange.request.log(LogLevel.Error, `${message} while ${flushes ? "sending to client" : "reading upstream"}`);
      exchange.outlet.flush();
      abort(exchange);
    };
    const onWaiting = (isWaiting: boolean) =>
      this.limit(isWaiting ? settings.proxy_read_timeout : undefined, () => answer.destroy(new Error(TIMED_OUT)));
    answer.on("end", () => {
      record.responseTime = this.now - record.startedAt;
      // A connection whose exchange is complete may be kept.
      if (this.request?.writableFinished) this.request = undefined;
    });
    if (flushes) exchange.outlet.flush();
    onWaiting(true);
    this.stopRelay = relay(exchange, answer, {
      flushes,
      gathers: flushes || record.headers?.has("Transfer-Encoding") ? 0 : BUFFER_SIZE,
      onWaiting,
      onRead: (length) => (record.bodyLength += length),
      onError: broken,
    });
  }
}
