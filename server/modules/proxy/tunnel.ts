import type { Duplex } from "node:stream";
import { LogLevel } from "../../../runtime/request/log.js";
import { abort } from "../../core/finalize.js";
import type { Outcome } from "../../core/handler.js";
import { type Call, type Reader, TIMED_OUT } from "./call.js";
import type { ProxyRequest } from "./request.js";
import { Timeout } from "./timeout.js";

/** After a 101: joins the two connections until either closes, or both are silent for `proxy_read_timeout`. */
export class Tunnel implements Reader {
  private client!: Duplex;
  private stopListening: (() => void) | undefined = undefined;
  /** Limits the wait for a client that takes nothing. */
  private readonly sendTimeout: Timeout;

  constructor(
    private readonly request: ProxyRequest,
    private readonly call: Call,
  ) {
    this.sendTimeout = new Timeout(request.resume);
  }

  start(first: Buffer): Outcome {
    const { exchange } = this.request;
    const { output } = exchange;
    if (exchange.kind !== "main") {
      exchange.request.log(LogLevel.Error, "connection upgrade in subrequest");
      return abort(exchange);
    }
    const client = output.toClient.flush() ? output.takeConnection() : "closed";
    if (typeof client === "string") return abort(exchange);
    this.client = client;
    // From here on, a client that closes has not left early, and its last bytes are still to be passed on.
    exchange.watchClient(() => {});
    this.call.handOver(this, "proxying upgraded connection");
    this.call.read();
    this.readClient();
    return this.onData(first);
  }

  stop(): void {
    this.sendTimeout.stop();
    this.stopListening?.();
  }

  onData(chunk: Buffer): Outcome {
    const { exchange } = this.request;
    exchange.output.bodyBytesSent += chunk.length;
    if (chunk.length === 0 || this.client.write(Buffer.from(chunk))) return "wait";
    this.call.hold();
    this.sendTimeout.start(exchange.settings.send_timeout, () => {
      this.client.destroy();
      return this.timedOut("client timed out (110: Connection timed out)");
    });
    return "wait";
  }

  onClose(): Outcome {
    return "done";
  }

  onTimeout(): Outcome {
    return this.timedOut(TIMED_OUT);
  }

  private timedOut(message: string): Outcome {
    this.request.exchange.request.log(LogLevel.Info, `${message} while ${this.call.action}`);
    return "done";
  }

  private readClient(): void {
    const { client, call } = this;
    const close = () => this.request.resume(() => "done");
    const passOn = (chunk: Buffer) => {
      call.noteActivity();
      if (!call.socket.write(chunk)) client.pause();
    };
    const closeOnceSent = () => call.socket.write("", close);
    const readUpstream = () => {
      this.sendTimeout.stop();
      call.read();
    };
    call.socket.on("drain", () => client.resume());
    client.on("data", passOn).on("drain", readUpstream).on("end", closeOnceSent).on("close", close).resume();
    if (client.readableEnded) closeOnceSent();
    this.stopListening = () => {
      client.off("data", passOn).off("drain", readUpstream).off("end", closeOnceSent).off("close", close);
    };
  }
}
