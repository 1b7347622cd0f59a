// Reads a connection in the place of Node's parser, which is given plain heads that say only how a body is framed.

import type { Server } from "node:http";
import type { Socket } from "node:net";
import { HeaderList } from "../../../runtime/request/header-list.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import type { Settings } from "../../core/site/settings.js";
import { replaceClose } from "../../node-internals.js";
import { bridgeTo } from "../bridge.js";
import type { Http1Connection } from "./connection.js";
import { headLimit, type RecoveredHead, recoverHead } from "./recovered-head.js";

/**
 * A proxy in front may have read an odd head in another way, so nothing is served behind one. A head with no CR at all
 * is the exception: that is a client at a terminal, and no proxy's work.
 */
function mayGoOn({ text, refusal, version }: RecoveredHead, headers: HeaderList): boolean {
  if (refusal || text.includes("\r") || headers.has("Transfer-Encoding")) return false;
  const wish = headers.getAll("Connection").join();
  return !/close/i.test(wish) && (version > 1 || /keep-alive/i.test(wish));
}

export class Rereader {
  private readonly socket: Socket;
  private bridge: Socket | undefined = undefined;
  /** What has come of the next head. */
  private text: Bytes = "";
  private isHeadWanted = true;
  /** How much of what follows goes to Node's parser as it is. */
  private bodyLeft = 0;
  private timer: NodeJS.Timeout | undefined = undefined;

  /** It takes the connection from its parser. */
  constructor(
    private readonly connection: Http1Connection,
    private readonly server: Server,
    private readonly settings: Settings,
  ) {
    this.socket = connection.take();
    // The first parser would end the socket as soon as the client has ended its side.
    this.socket.removeAllListeners("end");
    this.socket.on("end", () => this.bridge ?? this.socket.destroy());
    this.socket.once("close", () => clearTimeout(this.timer));
    this.socket.on("data", (chunk: Buffer) => this.read(chunk));
  }

  read(chunk: Buffer): void {
    const { socket, connection, bridge } = this;
    const length = connection.isTaken && bridge ? chunk.length : Math.min(this.bodyLeft, chunk.length);
    this.bodyLeft -= Math.min(this.bodyLeft, length);
    if (length > 0 && !connection.recovered?.refusal && !bridge?.push(chunk.subarray(0, length))) socket.pause();
    const rest = chunk.subarray(length);
    if (rest.length === 0) return;
    if (this.isHeadWanted) return this.readHead(rest);
    // There a handler that takes the raw socket finds it too.
    connection.leftover.push(rest);
    if (connection.leftover.reduce((sum, { length }) => sum + length, 0) > headLimit(this.settings)) socket.pause();
  }

  serve(head: RecoveredHead, rest: Bytes): void {
    const { connection } = this;
    const headers = new HeaderList(head.headers);
    const goesOn = mayGoOn(head, headers);
    const framing = ["Content-Length", "Transfer-Encoding", "Expect"]
      .filter((name) => !head.refusal && /^[\w-]+$/.test(headers.get(name) ?? ""))
      .map((name) => `${name}: ${headers.get(name)}\r\n`);
    const isFirst = this.bridge === undefined;
    const bridge = (this.bridge ??= bridgeTo(this.socket) as Socket);
    this.isHeadWanted = false;
    this.bodyLeft = goesOn ? Number(headers.get("Content-Length") ?? 0) : Infinity;
    connection.replaceStream(bridge, head);
    if (goesOn) connection.onIdle = () => setImmediate(() => this.readNext());
    // A handler that the head starts may take the raw socket at once, and must find what follows.
    const body = head.refusal ? "" : rest.slice(0, this.bodyLeft);
    this.bodyLeft -= body.length;
    if (goesOn && rest.length > body.length) connection.leftover.push(bufferFromBytes(rest.slice(body.length)));
    const line = `${head.method === "HEAD" ? "HEAD" : "POST"} / HTTP/${head.version.toFixed(1)}`;
    bridge.push(
      bufferFromBytes(`${line}\r\nConnection: ${goesOn ? "keep-alive" : "close"}\r\n${framing.join("")}\r\n${body}`),
    );
    if (!isFirst) return;
    replaceClose(bridge, () => bridge.end());
    this.server.emit("connection", bridge);
  }

  private readNext(): void {
    const { socket, connection } = this;
    if (socket.readableEnded || socket.destroyed) return;
    this.isHeadWanted = true;
    socket.resume();
    this.read(Buffer.concat(connection.leftover.splice(0)));
  }

  private readHead(chunk: Buffer): void {
    const text = (this.text + bytesFromBuffer(chunk)).replace(/^[\r\n]+/, "");
    const head = text === "" ? undefined : recoverHead(text, this.settings);
    this.text = head ? "" : text;
    if (!head) {
      this.timer ??= setTimeout(() => this.socket.destroy(), this.settings.client_header_timeout);
      return void this.socket.resume();
    }
    clearTimeout(this.timer);
    this.timer = undefined;
    this.serve(head, text.slice(head.text.length));
  }
}
