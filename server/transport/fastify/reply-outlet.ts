import type { Duplex } from "node:stream";
import type { FastifyReply } from "fastify";
import { textOrBuffer } from "../../../runtime/embedding/to-javascript.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Outlet } from "../../core/transport.js";
import { luaErrorOf } from "../../modules/index.js";
import type { HttpOutlet } from "../outlet.js";
import { Delivery } from "./delivery.js";

/** A body that is not flushed becomes a stream at this size, or after this long, so that it is not held for ever. */
export const MAX_PAYLOAD = 16 * 1024 * 1024;
const MAX_HOLDING_TIME = 1000;

/** A writer that asks whether the client keeps up, as a file's or an upstream's does, is let this far ahead. */
const MAX_LEAD = 64 * 1024;

/** Gathers what the site writes, and decides when it goes to Fastify: whole, as a stream, or as an error. */
export class ReplyOutlet implements Outlet {
  /** The Lua error that was given to Fastify. */
  error: Error | undefined = undefined;
  readonly delivery: Delivery;
  private hasHead = false;
  private isEnded = false;
  /** What has not been passed on, and how much more the Content-Length allows. */
  private held: Bytes = "";
  private room = Infinity;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly outlet: HttpOutlet,
    readonly reply: FastifyReply,
    private readonly hasSocket: boolean,
  ) {
    this.delivery = new Delivery(outlet, reply);
  }

  head({ request: { response } }: Exchange): boolean {
    const { stage } = this.delivery;
    this.hasHead = true;
    if (stage === "replaced") return false;
    if (stage === "direct" || response.status < 200 || response.status > 999) return this.bypassHooks();
    const length = response.headers.get("Content-Length");
    if (!response.headerOnly && length !== undefined && /^\d+$/.test(length)) this.room = Number(length);
    return response.headerOnly ? this.end("") : this.delivery.isOpen;
  }

  write(chunk: Bytes): boolean {
    const { delivery } = this;
    if (delivery.stage === "direct") return this.outlet.write(chunk);
    if (!delivery.isOpen) return false;
    this.hold(chunk);
    if (this.held.length < this.outlet.exchange.settings.postpone_output) return true;
    if (delivery.stream || this.held.length > MAX_PAYLOAD) return this.flush();
    this.timer ??= setTimeout(() => this.flush(), MAX_HOLDING_TIME).unref();
    return true;
  }

  flush(): boolean {
    const { delivery } = this;
    if (delivery.stage === "direct") return this.outlet.flush();
    if (this.isEnded || !this.hasHead) return true;
    if (!delivery.isOpen) return false;
    delivery.openStream().add(this.takeHeld());
    return true;
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    const { delivery, outlet } = this;
    if (delivery.stage === "gathering" && this.held.length > MAX_LEAD) this.flush();
    if (!delivery.stream || delivery.stage === "direct") return outlet.whenDrained(done);
    let cancel: Cancel | void;
    const stopWaiting = delivery.stream.whenRead(() => (cancel = outlet.whenDrained(done)));
    return () => (cancel ?? stopWaiting)?.();
  }

  end(last: Bytes): boolean {
    const { delivery } = this;
    if (delivery.stage === "direct") return this.outlet.end(last);
    if (this.isEnded) return true;
    if (!delivery.isOpen) return false;
    this.hold(last);
    // A body that falls short of its length is flushed, and cut when the request ends.
    if (this.room > 0 && this.room !== Infinity) return this.flush();
    this.isEnded = true;
    if (delivery.stream) {
      delivery.stream.add(this.takeHeld());
      delivery.stream.finish("ended");
    } else if (!this.reportError()) this.sendOwn();
    return true;
  }

  takeConnection(): Duplex | Bytes {
    if (this.hasSocket) this.bypassHooks();
    return this.outlet.takeConnection();
  }

  settle(done: () => void): void {
    const { delivery } = this;
    delivery.expectSettling(done);
    if (delivery.stage === "gathering" && !this.reportError()) this.bypassHooks();
    else if (!this.isEnded) delivery.stream?.finish("cut");
    delivery.awaitSettling();
  }

  release(): void {
    this.outlet.release();
  }

  /** Sends what the site has made. After a Lua error, that is its 500 page, or a cut if it had begun to answer. */
  sendOwn(): void {
    const { exchange } = this.outlet;
    if (!this.isEnded) this.bypassHooks();
    else if (exchange.request.response.headerOnly) this.delivery.send(undefined);
    else this.delivery.send(textOrBuffer(this.takeHeld()));
  }

  /** Leaves the answer to Fastify. A handler that has yet to end its own is stopped. */
  giveWay(): void {
    // Lua may be on the stack.
    if (!this.isEnded) queueMicrotask(() => this.outlet.exchange.proceed(abort));
    this.delivery.giveWay();
  }

  private hold(chunk: Bytes): void {
    const allowed = chunk.length > this.room ? chunk.slice(0, this.room) : chunk;
    this.held += allowed;
    this.room -= allowed.length;
  }

  private takeHeld(): Bytes {
    const { held } = this;
    clearTimeout(this.timer);
    this.held = "";
    return held;
  }

  private reportError(): boolean {
    this.error = luaErrorOf(this.outlet.exchange);
    if (!this.error) return false;
    clearTimeout(this.timer);
    this.delivery.sendError(this.error);
    return true;
  }

  private bypassHooks(): boolean {
    return this.delivery.bypassHooks(this.hasHead, this.takeHeld());
  }
}
