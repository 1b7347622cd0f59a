import type { Socket } from "node:net";
import { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import { type Address, formatAddress } from "../config/address.js";
import type { Listener, Server } from "../core/site/site.js";
import { perWorker } from "../core/state.js";
import type { Worker } from "../core/worker.js";
import { speaksHttp2, type TlsClient } from "../modules/index.js";
import { Connection } from "./connection.js";

const HTTP1_PROTOCOLS = ["http/1.1", "http/1.0"];

/** A hook may still run for one whose client has left, and must end with the worker. */
const waiting = perWorker((worker) => {
  const cancels = new Set<Cancel>();
  worker.onClose(() => cancels.forEach((cancel) => cancel()));
  return cancels;
});

/** A connection before its HTTP begins. `client_header_timeout` bounds its PROXY header, handshake and preface together. */
export class Opening extends Connection implements TlsClient {
  readonly address: Address;
  private cancelWait: Cancel | undefined = undefined;
  private readonly timer: NodeJS.Timeout;

  constructor(
    socket: Socket,
    private readonly config: Listener,
    readonly worker: Worker,
  ) {
    super(socket);
    this.address = config.address;
    this.timer = setTimeout(() => this.timedOut(), config.servers[0].settings.client_header_timeout).unref();
    this.onClose(() => this.cancelWait || this.finish());
    socket.on("error", () => socket.destroy());
  }

  get description(): Bytes {
    return `, client: ${this.remoteAddress}, server: ${encodeUtf8(formatAddress(this.address))}`;
  }

  override get isIdle(): boolean {
    return this.socket.bytesRead === 0;
  }

  log(server: Server, level: LogLevel, message: Bytes): void {
    const log = this.worker.pipelineFor(server.settings).requestSettings.log ?? this.worker.runtime.log;
    if (level <= log.level) log.write(level, `*${this.id} ${message}${this.description}`, undefined);
  }

  protocolsFor(server: Server): string[] {
    return speaksHttp2(this.config, server) ? ["h2", ...HTTP1_PROTOCOLS] : HTTP1_PROTOCOLS;
  }

  /** Reads until `parse` has an answer. All that came is left to be read again, and the socket is left paused. */
  peek<Answer>(socket: Socket, parse: (received: Buffer) => Answer | undefined, use: (answer: Answer) => void): void {
    let received = Buffer.alloc(0);
    const giveUp = () => socket.destroy();
    const onData = (chunk: Buffer) => {
      received = Buffer.concat([received, chunk]);
      const answer = parse(received);
      if (answer === undefined) return;
      socket.off("data", onData).off("end", giveUp).pause().unshift(received);
      use(answer);
    };
    socket.on("data", onData).on("end", giveUp).resume();
  }

  refuse(level: LogLevel, message: Bytes): void {
    this.log(this.config.servers[0], level, message);
    this.socket.destroy();
  }

  waitFor(cancel: Cancel): () => void {
    this.cancelWait = cancel;
    waiting(this.worker).add(cancel);
    return () => {
      this.cancelWait = undefined;
      waiting(this.worker).delete(cancel);
      if (this.socket.destroyed) this.finish();
    };
  }

  finish(): void {
    clearTimeout(this.timer);
  }

  private timedOut(): void {
    const { cancelWait } = this;
    if (cancelWait && waiting(this.worker).delete(cancelWait)) cancelWait();
    if (!this.socket.destroyed) this.refuse(LogLevel.Info, "client timed out (110: Connection timed out)");
  }
}
