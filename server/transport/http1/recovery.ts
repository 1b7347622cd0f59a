// Node's parser refuses some requests that nginx serves: lines that end in a bare LF, raw bytes in the path, methods
// that it does not know. Such a head is read again by nginx's rules.

import type { IncomingMessage, Server } from "node:http";
import type { Socket } from "node:net";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Settings } from "../../core/site/settings.js";
import { hasSentHead } from "../../node-internals.js";
import type { Refusal } from "../incoming.js";
import { INVALID_REQUEST, methodRefusal } from "../validation.js";
import { Http1Connection } from "./connection.js";
import { refused, tooLarge } from "./recovered-head.js";
import { Rereader } from "./rereader.js";

export interface ParseError extends Error {
  readonly code?: string;
  readonly rawPacket?: Buffer;
  readonly bytesParsed?: number;
}

const BAD_REQUEST = "HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";

/** Handles the `clientError` event of `server`. */
export function onParseError(error: ParseError, stream: Socket, server: Server, settings: Settings): void {
  const connection = Http1Connection.of(stream);
  const { code = "", rawPacket: packet } = error;
  const isSyntax = code.startsWith("HPE_");
  if (!isSyntax && code !== "ERR_HTTP_REQUEST_TIMEOUT") return void stream.destroy();
  // The parser that was replaced has no more say.
  if (stream !== connection.stream) return;
  if (connection.isTaken) {
    if (packet && !connection.isPacketTaken) stream.unshift(unparsed(connection, packet, error));
  } else if (connection.uploading?.req.complete === false) onBrokenUpload(connection, packet !== undefined);
  else if (packet) {
    const isWhole = connection.leftover.length > 0 || startIn(connection, packet) >= 0;
    if (code !== "HPE_CLOSED_CONNECTION") {
      const refusal = code === "HPE_HEADER_OVERFLOW" ? tooLarge("") : INVALID_REQUEST;
      connection.onIdle ??= () =>
        isWhole ? readAgain(connection, server, settings) : refuse(connection, "", refusal, server, settings);
    }
    connection.addLeftover(unparsed(connection, packet, error));
    if (connection.isIdle) connection.finalize();
  } else if (connection.isIdle) stream.destroy();
  // The client has ended or stalled in the middle of a head, behind requests that are still to be answered.
  else connection.onIdle ??= () => stream.destroySoon();
}

/** Ends a connection whose latest request has a body that is malformed or has broken off. */
export function onBrokenUpload(connection: Http1Connection, isMalformed = false): void {
  const { stream, uploading } = connection;
  if (connection.isTaken) return;
  connection.isUploadBroken = true;
  // A request that is still queued is refused in its turn.
  if (connection.queued > 0) return;
  if (!isMalformed || !uploading || hasSentHead(uploading) || !stream.writable) return stream.destroySoon();
  // A refusal that is about to be written knows better what is wrong.
  if (uploading.headersSent && uploading.statusCode >= 400) return connection.drain();
  stream.end(BAD_REQUEST);
  stream.destroySoon();
}

/** Handles the `connect` event of `server`. Node has let go of the socket, and would close it without a word. */
export function onConnect(
  { url = "" }: IncomingMessage,
  connection: Http1Connection,
  server: Server,
  settings: Settings,
): void {
  const refusal = url[0] === "/" ? methodRefusal("CONNECT") : INVALID_REQUEST;
  connection.socket.on("error", () => {});
  connection.onIdle = () => refuse(connection, `CONNECT ${url}`, refusal, server, settings);
  if (connection.isIdle) connection.finalize();
}

/** Where in the packet the latest request ends. Negative if that is unknown, or in an earlier packet. */
function startIn({ offsets, socket }: Http1Connection, packet: Buffer): number {
  if (offsets?.latest.end === undefined || offsets.latest.isGuessed) return -1;
  return offsets.latest.end - (socket.bytesRead - packet.length);
}

/** What follows the latest request in a packet. It may be meant for `ngx.req.socket(true)`. */
function unparsed(connection: Http1Connection, packet: Buffer, { code, bytesParsed = 0 }: ParseError): Buffer {
  if (connection.leftover.length > 0) return Buffer.from(packet);
  const start = startIn(connection, packet);
  // After a request that closes the connection, the parser stops one byte late.
  const stop = bytesParsed - (code === "HPE_CLOSED_CONNECTION" ? 1 : 0);
  return Buffer.from(packet.subarray(start >= 0 ? start : stop));
}

function refuse(connection: Http1Connection, text: Bytes, refusal: Refusal, server: Server, settings: Settings): void {
  new Rereader(connection, server, settings).serve(refused(text, refusal), "");
}

function readAgain(connection: Http1Connection, server: Server, settings: Settings): void {
  const start = Buffer.concat(connection.leftover.splice(0));
  new Rereader(connection, server, settings).read(start);
}
