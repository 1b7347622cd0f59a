import { LogLevel } from "../../../runtime/request/log.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import type { BodyDecoder } from "./answer-body.js";
import { type Call, CLOSED_EARLY, type Reader, TIMED_OUT } from "./call.js";
import { InvalidAnswer } from "./lines.js";
import type { ProxyRequest } from "./request.js";
import { Spool } from "./spool.js";

export interface RelayOptions {
  readonly decoder: BodyDecoder;
  /** Reads ahead of the client, as `proxy_buffering` does. */
  readonly buffers: boolean;
  readonly isChunked: boolean;
  /** Lets the upstream go. `isClean` when nothing of the answer is missing, and nothing has followed it. */
  release(isClean: boolean): void;
}

/** Sends an answer's body after its head, and ends the request. A body that broke off never looks complete. */
export class Relay implements Reader {
  private readonly spool: Spool;
  /** Body filters count on getting a small body in one piece, as they do in nginx. A client gets chunks as they come. */
  private readonly leastPiece: number;
  private gathered: Bytes = "";
  private upstream: "sending" | "complete" | "broken" = "sending";
  private isClientBehind = false;
  private stopWaiting: Cancel | void = undefined;

  constructor(
    private readonly request: ProxyRequest,
    private readonly call: Call,
    private readonly options: RelayOptions,
  ) {
    const { buffers, isChunked } = options;
    this.spool = new Spool(request.exchange.request, buffers ? request.conf : undefined);
    const passesChunks = isChunked && request.exchange.kind !== "capture";
    this.leastPiece = buffers && !passesChunks ? request.conf.proxy_buffer_size : 0;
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
  }

  onData(chunk: Buffer): Outcome {
    const { decoder } = this.options;
    this.call.record.bodyLength += chunk.length;
    try {
      this.gathered += decoder.decode(chunk);
    } catch (error) {
      if (error instanceof InvalidAnswer) return this.breakOff(error.message);
      throw error;
    }
    if (decoder.excess) this.log(LogLevel.Warn, decoder.excess);
    if (decoder.isComplete) return this.finish("complete", !decoder.excess);
    if (this.gathered.length >= this.leastPiece) this.spoolGathered();
    return this.advance();
  }

  onClose(fault?: Bytes): Outcome {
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
    this.options.release(isClean);
    this.spoolGathered();
    return this.advance();
  }

  /** Gives the client what it can take, and reads the upstream while there is room. */
  private advance(): Outcome {
    const { spool, call } = this;
    const { exchange } = this.request;
    const { output } = exchange;
    while (!this.isClientBehind && !spool.isEmpty) {
      if (!output.write(spool.shift())) return abort(exchange);
      if (spool.isEmpty && this.upstream !== "sending") break;
      // A buffered answer leaves it to gzip when to give out what it has.
      const sink = this.options.buffers ? exchange.outlet : output.toClient;
      if (!sink.flush()) return abort(exchange);
      this.waitForClient();
    }
    if (this.upstream === "sending") {
      if (spool.isFull) call.hold();
      else call.read();
      return "wait";
    }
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
      if (!isAtOnce) resume(error === undefined ? () => this.advance() : abort);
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
