// The plugin's responses go through `reply.send`, so that the application's hooks see them. The last hook hands the
// result back, and the transport's outlet writes it: with nginx's head, its keep-alive rules and its way of cutting.

import { type Duplex, finished, type Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { textOrBuffer } from "../../../runtime/embedding/to-javascript.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { abort } from "../../core/finalize.js";
import type { Outlet } from "../../core/transport.js";
import { luaErrorOf } from "../../modules/index.js";
import type { HttpOutlet } from "../outlet.js";
import { BodyStream } from "./body-stream.js";
import { payloadBytes, pipePayload } from "./pipe.js";
import { copyHeadFromReply, copyHeadToReply, mergeReplyHeaders, type ReplyFields } from "./reply-head.js";

/** A body that is not flushed becomes a stream at this size, or after this long, so that it is not held for ever. */
export const MAX_PAYLOAD = 16 * 1024 * 1024;
export const MAX_HOLDING_TIME = 1000;

/** A writer that asks whether the client keeps up, as a file's or an upstream's does, is let this far ahead. */
const MAX_LEAD = 64 * 1024;

type Stage =
  /** Nothing has been given to Fastify. */
  | "gathering"
  /** A Lua error is on its way through the `onError` hooks. */
  | "failing"
  /** The response is on its way through the `onSend` hooks. */
  | "hooks"
  /** What came out of them is a stream, and is being written. */
  | "piping"
  /** It has all gone to the transport. */
  | "written"
  /** There are no hooks in the way: for a raw socket, or a response that was cut before it began. */
  | "direct"
  /** Fastify is answering, as after an error. */
  | "replaced";

const isNodeStream = (payload: unknown): payload is Readable => typeof (payload as Readable)?.pipe === "function";

export class ReplyOutlet implements Outlet {
  /** The Lua error that was given to Fastify. */
  error: Error | undefined = undefined;
  private stage: Stage = "gathering";
  private hasHead = false;
  private isHeadWritten = false;
  private isEnded = false;
  /** What has not been passed on, and how much more the Content-Length allows. */
  private held: Bytes = "";
  private room = Infinity;
  private timer: NodeJS.Timeout | undefined = undefined;
  private given: ReplyFields | undefined = undefined;
  private stream: BodyStream | undefined = undefined;
  private onSettled: (() => void) | undefined = undefined;

  constructor(
    private readonly outlet: HttpOutlet,
    readonly reply: FastifyReply,
    private readonly hasSocket: boolean,
  ) {}

  head({ request: { response } }: Exchange): boolean {
    this.hasHead = true;
    if (this.stage === "replaced") return false;
    if (this.stage === "direct" || response.status < 200 || response.status > 999) return this.bypassHooks();
    const length = response.headers.get("Content-Length");
    if (!response.headerOnly && length !== undefined && /^\d+$/.test(length)) this.room = Number(length);
    return response.headerOnly ? this.end("") : this.isOpen;
  }

  write(chunk: Bytes): boolean {
    if (this.stage === "direct") return this.outlet.write(chunk);
    if (!this.isOpen) return false;
    this.hold(chunk);
    if (this.held.length < this.outlet.exchange.settings.postpone_output) return true;
    if (this.stream || this.held.length > MAX_PAYLOAD) return this.flush();
    this.timer ??= setTimeout(() => this.flush(), MAX_HOLDING_TIME).unref();
    return true;
  }

  flush(): boolean {
    if (this.stage === "direct") return this.outlet.flush();
    if (this.isEnded || !this.hasHead) return true;
    if (!this.isOpen) return false;
    if (!this.stream) this.send((this.stream = new BodyStream()));
    this.stream.add(this.takeHeld());
    return true;
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    if (this.stage === "gathering" && this.held.length > MAX_LEAD) this.flush();
    const { stream, outlet } = this;
    if (!stream || this.stage === "direct") return outlet.whenDrained(done);
    let cancel: Cancel | void;
    const stopWaiting = stream.whenRead(() => (cancel = outlet.whenDrained(done)));
    return () => (cancel ?? stopWaiting)?.();
  }

  end(last: Bytes): boolean {
    if (this.stage === "direct") return this.outlet.end(last);
    if (this.isEnded) return true;
    if (!this.isOpen) return false;
    this.hold(last);
    // A body that falls short of its length is flushed, and cut when the request ends.
    if (this.room > 0 && this.room !== Infinity) return this.flush();
    this.isEnded = true;
    if (this.stream) {
      this.stream.add(this.takeHeld());
      this.stream.finish("ended");
    } else if (!this.reportError()) this.sendOwn();
    return true;
  }

  takeConnection(): Duplex | Bytes {
    if (this.hasSocket) this.bypassHooks();
    return this.outlet.takeConnection();
  }

  settle(done: () => void): void {
    this.onSettled = done;
    if (this.stage === "gathering" && !this.reportError()) this.bypassHooks();
    else if (!this.isEnded) this.stream?.finish("cut");
    // A hook may never answer.
    if (this.isWithFastify) this.whenClosed(() => this.isWithFastify && this.enter("replaced"));
    this.enter(this.stage);
  }

  release(): void {
    this.outlet.release();
  }

  /** Sends what the site has made. After a Lua error, that is its 500 page, or a cut if it had begun to answer. */
  sendOwn(): void {
    const { exchange } = this.outlet;
    if (!this.isEnded) this.bypassHooks();
    else if (exchange.request.response.headerOnly) this.send(undefined);
    else this.send(textOrBuffer(this.takeHeld()));
  }

  /** For the last `onSend` hook. False if the payload is Fastify's to write. */
  receive(payload: unknown): boolean {
    if (this.stage === "direct" || this.stage === "piping" || this.stage === "written") return true;
    const isWhole =
      typeof payload === "string" || Buffer.isBuffer(payload) || payload === undefined || payload === null;
    if (this.stage !== "hooks" || !(isWhole || isNodeStream(payload))) return false;
    const { outlet } = this;
    const { response } = outlet.exchange.request;
    copyHeadFromReply(outlet.exchange, this.reply, this.given!);
    const body = isWhole ? payloadBytes(payload ?? "") : "";
    // Trailers need a chunked body.
    if (isWhole && !response.headerOnly && !outlet.exchange.output.trailers)
      response.headers.set("Content-Length", `${body.length}`);
    const isOpen = outlet.head(outlet.exchange);
    this.isHeadWritten = true;
    if (isOpen && !isWhole && !response.headerOnly) this.pipe(payload);
    else {
      if (isOpen) outlet.end(body);
      if (!isWhole) payload.destroy?.();
      this.stream?.destroy();
      this.enter("written");
    }
    return true;
  }

  /** Leaves the answer to Fastify. A handler that has yet to end its own is stopped. */
  giveWay(): void {
    const { exchange } = this.outlet;
    this.stream?.destroy();
    // Lua may be on the stack.
    if (!this.isEnded) queueMicrotask(() => exchange.proceed(abort));
    this.enter("replaced");
  }

  private get isWithFastify(): boolean {
    return this.stage === "hooks" || this.stage === "failing";
  }

  private get isGone(): boolean {
    return !this.outlet.write("");
  }

  private get isOpen(): boolean {
    return (this.stage === "gathering" || this.stream?.destroyed === false) && !this.isGone;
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
    this.stage = "failing";
    this.reply.send(this.error);
    return true;
  }

  private send(payload: string | Buffer | BodyStream | undefined): void {
    const { reply } = this;
    const given = copyHeadToReply(this.outlet.exchange, reply);
    const isTyped = given.has("content-type");
    const isWhole = payload !== undefined && !(payload instanceof BodyStream);
    // Fastify gives a whole payload a type if it has none. The client is not to get that one.
    if (isWhole && !isTyped) reply.type("application/octet-stream");
    this.given = isWhole && !isTyped ? new Map(given).set("content-type", ["application/octet-stream"]) : given;
    // With a serializer, Fastify adds no charset to the type. An error's answer must find none.
    if (typeof payload === "string") reply.serializer((text) => (reply.serializer(null as never), text));
    if (payload instanceof BodyStream) this.whenClosed(() => payload.destroy());
    this.stage = "hooks";
    reply.send(payload);
  }

  private pipe(payload: Readable): void {
    const { outlet, stream } = this;
    this.stage = "piping";
    const stop = (error?: Error | null) => {
      if (this.stage !== "piping") return;
      if (!error) outlet.end("");
      else if (!this.onSettled) outlet.destroy();
      payload.destroy?.();
      stream?.destroy();
      this.enter("written");
    };
    this.whenClosed(() => stop(new Error("the client has left")));
    pipePayload(payload, stream, outlet, stop);
  }

  private bypassHooks(): boolean {
    const { outlet, reply, stream } = this;
    if (this.stage === "replaced" || this.stage === "written") return false;
    reply.hijack();
    this.stage = "direct";
    let isOpen = true;
    if (this.hasHead && !this.isHeadWritten) {
      if (!this.given) mergeReplyHeaders(outlet.exchange, reply);
      this.isHeadWritten = true;
      isOpen = outlet.head(outlet.exchange) && outlet.write((stream?.takePending() ?? "") + this.takeHeld());
    } else if (stream) isOpen = outlet.write(stream.takePending() + this.takeHeld());
    if (stream) outlet.flush();
    stream?.destroy();
    this.enter("direct");
    return isOpen;
  }

  private whenClosed(callback: () => void): void {
    if (this.isGone) queueMicrotask(callback);
    else finished(this.reply.raw, callback);
  }

  /** Finishes the settling, if it was waiting for this stage. */
  private enter(stage: Stage): void {
    const { onSettled, outlet } = this;
    this.stage = stage;
    if (!onSettled || this.isWithFastify || stage === "piping") return;
    this.onSettled = undefined;
    if (stage !== "replaced") return outlet.settle(onSettled);
    this.whenClosed(() => {
      if (this.reply.raw.headersSent) outlet.exchange.request.response.status = this.reply.statusCode;
      onSettled();
    });
  }
}
