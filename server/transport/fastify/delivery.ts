// The plugin's responses go through `reply.send`, so that the application's hooks see them. The last hook hands the
// result back, and the transport's outlet writes it: with nginx's head, its keep-alive rules and its way of cutting.

import { finished, type Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { HttpOutlet } from "../outlet.js";
import { BodyStream } from "./body-stream.js";
import { payloadBytes, pipePayload } from "./pipe.js";
import { copyHeadFromReply, copyHeadToReply, mergeReplyHeaders, type ReplyFields } from "./reply-head.js";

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

/** One response's way through Fastify's hooks to the transport. */
export class Delivery {
  stage: Stage = "gathering";
  /** Set if the body was sent as a stream. */
  stream: BodyStream | undefined = undefined;
  private isHeadWritten = false;
  private given: ReplyFields | undefined = undefined;
  private onSettled: (() => void) | undefined = undefined;

  constructor(
    private readonly outlet: HttpOutlet,
    private readonly reply: FastifyReply,
  ) {}

  /** Whether more of the body can still reach the client through the hooks. */
  get isOpen(): boolean {
    return (this.stage === "gathering" || this.stream?.destroyed === false) && !this.isGone;
  }

  send(payload: string | Buffer | BodyStream | undefined): void {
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

  /** Sends a stream as the body, unless that has been done. */
  openStream(): BodyStream {
    if (!this.stream) this.send((this.stream = new BodyStream()));
    return this.stream;
  }

  sendError(error: Error): void {
    this.stage = "failing";
    this.reply.send(error);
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

  /** Goes on without the hooks. `held` is what follows the part of the body that the stream was given. */
  bypassHooks(hasHead: boolean, held: Bytes): boolean {
    const { outlet, reply, stream } = this;
    if (this.stage === "replaced" || this.stage === "written") return false;
    reply.hijack();
    this.stage = "direct";
    let isOpen = true;
    if (hasHead && !this.isHeadWritten) {
      if (!this.given) mergeReplyHeaders(outlet.exchange, reply);
      this.isHeadWritten = true;
      isOpen = outlet.head(outlet.exchange) && outlet.write((stream?.takePending() ?? "") + held);
    } else if (stream) isOpen = outlet.write(stream.takePending() + held);
    if (stream) outlet.flush();
    stream?.destroy();
    this.enter("direct");
    return isOpen;
  }

  /** Leaves the answer to Fastify. */
  giveWay(): void {
    this.stream?.destroy();
    this.enter("replaced");
  }

  /** Takes `done` before the site's last words, which may already lead to it. `awaitSettling` must follow. */
  expectSettling(done: () => void): void {
    this.onSettled = done;
  }

  awaitSettling(): void {
    // A hook may never answer.
    if (this.isWithFastify) this.whenClosed(() => this.isWithFastify && this.enter("replaced"));
    this.enter(this.stage);
  }

  private get isWithFastify(): boolean {
    return this.stage === "hooks" || this.stage === "failing";
  }

  private get isGone(): boolean {
    return !this.outlet.write("");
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
