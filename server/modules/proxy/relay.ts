import { type HeaderList, lowerCase } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { parseSize } from "../../config/values.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { expand } from "../../core/variables.js";
import type { Recorder } from "../cache/pending-file.js";
import type { Range } from "../range.js";
import { answers } from "../upstream/attempts.js";
import type { BodyDecoder } from "./answer-body.js";
import { type Call, CLOSED_EARLY, type Reader, TIMED_OUT } from "./call.js";
import { InvalidAnswer } from "./lines.js";
import { Pacer } from "./pacer.js";
import type { ProxyRequest } from "./request.js";
import { isHidden } from "./response.js";
import { Spool } from "./spool.js";

export interface RelayOptions {
  readonly decoder: BodyDecoder;
  /** Reads ahead of the client, as `proxy_buffering` does. */
  readonly buffers: boolean;
  readonly isChunked: boolean;
  /** The part of the body that the client gets; by default, all. */
  readonly range: Range | undefined;
  readonly recorder: Recorder | undefined;
  /** Lets the upstream go. `isClean` when nothing of the answer is missing, and nothing has followed it. */
  release(isClean: boolean): void;
}

/** Sends an answer's body after its head, and ends the request. A body that broke off never looks complete. */
export class Relay implements Reader {
  private readonly spool: Spool;
  /** Body filters count on getting a small body in one piece, as they do in nginx. A client gets chunks as they come. */
  private readonly leastPiece: number;
  private readonly pacer: Pacer | undefined;
  private gathered: Bytes = "";
  /** How much of the body has arrived. */
  private position = 0;
  /** What follows once the pacer has given out all that it holds. */
  private afterPacer: (() => Outcome) | undefined = undefined;
  private upstream: "sending" | "complete" | "broken" = "sending";
  private isClientBehind = false;
  /** The body is read on only for the recorder's sake. */
  private hasLostClient = false;
  private stopWaiting: Cancel | void = undefined;

  constructor(
    private readonly request: ProxyRequest,
    private readonly call: Call,
    private readonly options: RelayOptions,
  ) {
    const { buffers, isChunked, recorder } = options;
    this.spool = new Spool(request.exchange.request, buffers ? request.conf : undefined, recorder !== undefined);
    const passesChunks = isChunked && request.exchange.kind !== "capture";
    this.leastPiece = buffers && !passesChunks ? request.conf.proxy_buffer_size : 0;
    const { proxy_limit_rate: limit } = request.conf;
    const rate = buffers && limit !== "0" && parseSize(expand(request.exchange, limit));
    this.pacer = rate ? new Pacer(request, rate, () => this.takeDue()) : undefined;
  }

  start(first: Buffer): Outcome {
    const { buffers, decoder } = this.options;
    this.call.handOver(this, "reading upstream");
    if (!buffers && first.length === 0 && !decoder.isComplete) this.request.exchange.output.toClient.flush();
    return this.onData(first);
  }

  stop(): void {
    this.stopWaiting?.();
    this.spool.close();
    this.pacer?.stop();
    this.options.recorder?.discard();
  }

  onData(chunk: Buffer): Outcome {
    return this.take(this.pacer ? this.pacer.pass(chunk) : chunk);
  }

  onClose(fault?: Bytes): Outcome {
    if (this.pacer?.isHolding) {
      this.afterPacer = () => this.onClose(fault);
      return "wait";
    }
    if (fault === undefined && this.options.decoder.endsWithConnection) return this.finish("complete", false);
    // Unbuffered, nginx finds a close that closely follows the head while it is still passing that on.
    if (fault === undefined && !this.options.buffers) this.call.action = "sending to client";
    return this.breakOff(fault ?? CLOSED_EARLY);
  }

  /** Here nginx gives up the buffer that it was filling. */
  onTimeout(): Outcome {
    this.gathered = "";
    return this.breakOff(TIMED_OUT);
  }

  private takeDue(): Outcome {
    const pacer = this.pacer!;
    const outcome = this.take(pacer.pass());
    const isOver = outcome === "wait" && this.upstream === "sending" && !pacer.isHolding;
    return isOver && this.afterPacer ? this.afterPacer() : outcome;
  }

  private take(chunk: Buffer): Outcome {
    const { decoder, range, recorder } = this.options;
    this.call.record.bodyLength += chunk.length;
    let data: Bytes;
    try {
      data = decoder.decode(chunk);
    } catch (error) {
      if (error instanceof InvalidAnswer) return this.breakOff(error.message);
      throw error;
    }
    recorder?.write(data);
    const at = this.position;
    this.position += data.length;
    if (range) data = data.slice(Math.max(range.start - at, 0), Math.max(range.end - at, 0));
    if (!this.hasLostClient) this.gathered += data;
    if (decoder.excess) this.log(LogLevel.Warn, decoder.excess);
    if (decoder.isComplete) return this.finish("complete", !decoder.excess && !this.pacer?.isHolding);
    const isPastRange = range !== undefined && this.position >= range.end;
    if (isPastRange && !recorder?.isRecording) return this.finish("complete", false);
    if (isPastRange || this.gathered.length >= this.leastPiece) this.spoolGathered();
    return this.advance();
  }

  private log(level: LogLevel, message: Bytes): void {
    this.request.exchange.request.log(level, `${message} while ${this.call.action}`);
  }

  private spoolGathered(): void {
    this.spool.push(this.gathered);
    this.gathered = "";
  }

  private breakOff(message: Bytes): Outcome {
    this.log(LogLevel.Error, message);
    return this.finish("broken", false);
  }

  private finish(how: "complete" | "broken", isClean: boolean): Outcome {
    this.upstream = how;
    const { decoder, recorder, release } = this.options;
    this.pacer?.stop();
    if (how === "complete") recorder?.finish();
    else recorder?.discard();
    release(isClean);
    if (decoder.trailers) this.passTrailers(decoder.trailers);
    this.spoolGathered();
    return this.advance();
  }

  private passTrailers(trailers: HeaderList): void {
    const { exchange, conf } = this.request;
    answers.get(exchange)!.trailers = trailers;
    if (!conf.proxy_pass_trailers) return;
    trailers.forEach((value, name) => isHidden(conf, lowerCase(name)) || exchange.output.trailers?.add(name, value));
  }

  private loseClient(): Outcome {
    this.hasLostClient = true;
    if (this.upstream !== "sending" || !this.options.recorder?.isRecording) return abort(this.request.exchange);
    return this.readOn();
  }

  private readOn(): Outcome {
    if (this.pacer?.isHolding || (this.spool.isFull && !this.hasLostClient)) this.call.hold();
    else this.call.read();
    return "wait";
  }

  /** Gives the client what it can take, and reads the upstream while there is room. */
  private advance(): Outcome {
    if (this.hasLostClient) return this.loseClient();
    const { spool } = this;
    const { exchange } = this.request;
    const { output } = exchange;
    while (!this.isClientBehind && !spool.isEmpty) {
      if (!output.write(spool.shift())) return this.loseClient();
      if (spool.isEmpty && this.upstream !== "sending") break;
      // A buffered answer leaves it to gzip when to give out what it has.
      const sink = this.options.buffers ? exchange.outlet : output.toClient;
      if (!sink.flush()) return this.loseClient();
      this.waitForClient();
    }
    if (this.upstream === "sending") return this.readOn();
    if (this.isClientBehind) return "wait";
    if (this.upstream === "broken") return this.cutShort();
    return output.end() ? "done" : abort(exchange);
  }

  private waitForClient(): void {
    const { exchange, resume } = this.request;
    let isAtOnce = true;
    this.isClientBehind = true;
    this.stopWaiting = exchange.output.whenDrained((error) => {
      this.isClientBehind = false;
      // An error that comes at once shows in the next write.
      if (!isAtOnce) resume(() => (error === undefined ? this.advance() : this.loseClient()));
    });
    isAtOnce = false;
  }

  /** What did arrive reaches the client first. */
  private cutShort(): Outcome {
    const { exchange, resume } = this.request;
    exchange.output.toClient.flush();
    this.stopWaiting = exchange.output.whenDrained(() => resume(abort));
    return "wait";
  }
}
