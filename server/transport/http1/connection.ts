import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Bytes } from "../../../runtime/vm/index.js";
import { currentPacket, detachParser, replaceClose } from "../../node-internals.js";
import { Connection } from "../connection.js";
import type { Refusal } from "../incoming.js";

/** The head of a request that Node's parser refused, as nginx would have read it. */
export interface RecoveredHead {
  readonly method: Bytes;
  readonly target: Bytes;
  readonly version: number;
  readonly headers: Bytes[];
  readonly text: Bytes;
  /** Set if nginx refuses it too. */
  readonly refusal?: Refusal;
}

const LINGERING_TIME = 5000;

const connections = new WeakMap<object, Http1Connection>();

export class Http1Connection extends Connection {
  /** The requests that have not yet ended. */
  active = 0;
  /** Plain HTTP has come to a TLS port. */
  lacksTls = false;
  recovered: RecoveredHead | undefined = undefined;
  /** The response to the latest request, if that has a body. */
  uploading: ServerResponse | undefined = undefined;
  /** The latest request waits for `100 Continue`. */
  expectsContinue = false;
  /** How much had been read when the latest request ended: where the next one begins. */
  settledAt = 0;
  /** The next response is to be the last, because the site is closing. */
  isLast = false;
  /** The parser has lost its place, and no further request can be read. */
  isSpent = false;
  /** What came after the latest request and was no HTTP. */
  leftover: Buffer[] = [];
  isTaken = false;
  /** All of the packet that is being parsed has been passed on already. */
  isPacketTaken = false;
  private closeCallbacks: Set<() => void> | undefined = undefined;

  static of(socket: Socket): Http1Connection {
    let connection = connections.get(socket);
    if (!connection) connections.set(socket, (connection = new Http1Connection(socket)));
    return connection;
  }

  /** One listener on the socket serves any number of pipelined requests. */
  onClose(callback: () => void): () => void {
    if (!this.closeCallbacks) {
      const callbacks = (this.closeCallbacks = new Set<() => void>());
      this.socket.once("close", () => callbacks.forEach((each) => each()));
    }
    this.closeCallbacks.add(callback);
    return () => this.closeCallbacks?.delete(callback);
  }

  /** Makes a stream that stands in for the socket lead here too. */
  alias(stream: object): void {
    connections.set(stream, this);
  }

  /**
   * Closing a socket with unread data resets it, and the client may lose the answer. From now on, closing ends our
   * side only, and what still arrives is dropped for a while.
   */
  linger(): void {
    const { socket } = this;
    replaceClose(socket, () => {
      if (socket.writableEnded || socket.destroyed) return;
      const timer = setTimeout(() => socket.destroy(), LINGERING_TIME);
      socket.once("close", () => clearTimeout(timer));
      socket.end().resume();
    });
  }

  /**
   * While Node is still parsing the packet that ended a request's head: what follows the head there, as it was sent.
   */
  restOfPacket(): Buffer | undefined {
    const packet = currentPacket(this.socket);
    const end = packet?.indexOf("\n\r\n", 2) ?? -1;
    return end >= 0 && this.active === 1 ? packet?.subarray(end + 3) : undefined;
  }

  /** Takes the socket away from Node's HTTP parser, and leaves it paused. */
  take(): Socket {
    const { socket } = this;
    this.isTaken = this.isSpent = true;
    this.linger();
    detachParser(socket);
    for (const chunk of this.leftover.splice(0).reverse()) socket.unshift(chunk);
    return socket;
  }
}
