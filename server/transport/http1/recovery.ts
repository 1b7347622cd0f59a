// Node's parser refuses some requests that nginx serves: lines that end in a bare LF, raw bytes in the path, methods
// that it does not know. Such a head is read again here by nginx's rules, and Node is given a plain one in its place.
// The connection closes after the answer, so nothing can be smuggled in behind it.

import type { IncomingMessage, Server } from "node:http";
import type { Socket } from "node:net";
import { HeaderList } from "../../../runtime/request/header-list.js";
import { bufferFromBytes, type Bytes, bytesFromBuffer } from "../../../runtime/vm/index.js";
import { escapeForLog } from "../../core/escapes.js";
import type { Settings } from "../../core/site/settings.js";
import { HEADER_TOO_LARGE } from "../../core/status.js";
import { replaceClose } from "../../node-internals.js";
import { bridgeTo } from "../bridge.js";
import type { Refusal } from "../incoming.js";
import { INVALID_REQUEST, methodRefusal } from "../validation.js";
import { Http1Connection, type RecoveredHead } from "./connection.js";

export interface ParseError extends Error {
  readonly code?: string;
  readonly rawPacket?: Buffer;
  readonly bytesParsed?: number;
}

const REQUEST_LINE = /^([A-Z_-]+) +((?:\/|[a-zA-Z]+:\/\/)[^\0- \x7f]*) +HTTP\/(1\.\d) *\r?\n/;
const HEADER_LINE = /^([^\0- :\x7f]+)(?::([^\0\r]*))?$/;
const BAD_REQUEST = "HTTP/1.1 400 Bad Request\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";

export const headLimit = ({ client_header_buffer_size: first, large_client_header_buffers: large }: Settings): number =>
  first + large.count * large.size;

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
        isWhole ? readHead(connection, server, settings) : refuse(connection, "", refusal, server);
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
  if (isMalformed && !uploading?.headersSent && stream.writable) stream.end(BAD_REQUEST);
  stream.destroySoon();
}

/** Handles the `connect` event of `server`. Node has let go of the socket, and would close it without a word. */
export function onConnect({ url = "" }: IncomingMessage, connection: Http1Connection, server: Server): void {
  const refusal = url[0] === "/" ? methodRefusal("CONNECT") : INVALID_REQUEST;
  connection.socket.on("error", () => {});
  connection.onIdle = () => refuse(connection, `CONNECT ${url}`, refusal, server);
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

function refuse(connection: Http1Connection, text: Bytes, refusal: Refusal, server: Server): void {
  connection.take();
  serve(connection, refused(text, refusal), "", server);
}

function readHead(connection: Http1Connection, server: Server, settings: Settings): void {
  const start = Buffer.concat(connection.leftover.splice(0));
  const socket = connection.take();
  let text = "";
  const giveUp = () => socket.destroy();
  const timer = setTimeout(giveUp, settings.client_header_timeout);
  const onData = (chunk: Buffer) => {
    text = (text + bytesFromBuffer(chunk)).replace(/^[\r\n]+/, "");
    const blank = /\n\r?\n/.exec(text);
    const length = blank ? blank.index + blank[0].length : text.length;
    let head: RecoveredHead;
    if (length > headLimit(settings)) head = refused(wholeFirstLine(text), tooLarge(text));
    else if (!REQUEST_LINE.test(text)) head = refused(text.split(/[\r\n]/)[0], INVALID_REQUEST);
    else if (blank) head = parseHead(text.slice(0, length));
    else return void socket.resume();
    clearTimeout(timer);
    socket.off("data", onData).off("end", giveUp).pause();
    serve(connection, head, text.slice(length), server);
  };
  socket.on("data", onData).on("end", giveUp);
  socket.once("close", () => clearTimeout(timer));
  onData(start);
}

const wholeFirstLine = (text: Bytes): Bytes => /^[^\r\n]{0,8192}(?=\r?\n)/.exec(text)?.[0] ?? "";

const tooLarge = (text: Bytes): Refusal =>
  text !== "" && wholeFirstLine(text) === ""
    ? [414, "client sent too long URI"]
    : [HEADER_TOO_LARGE, "client sent too large request"];

const refused = (text: Bytes, refusal: Refusal): RecoveredHead => ({
  method: text.startsWith("HEAD ") ? "HEAD" : "GET",
  target: "",
  version: 1,
  headers: [],
  text,
  refusal,
});

function parseHead(text: Bytes): RecoveredHead {
  const [, method, target, version] = REQUEST_LINE.exec(text) ?? [];
  const head = { method, target, version: Math.min(Number(version), 1.1), text, headers: [] as Bytes[] };
  for (const line of text.split(/\r?\n/).slice(1, -2)) {
    const [, name, value = ""] = HEADER_LINE.exec(line) ?? [];
    if (name === undefined) {
      const shown = line[0] === " " ? "\\x20" : escapeForLog(line.slice(0, 40));
      return {
        ...head,
        refusal: [400, `client sent invalid header line: "${shown}..." while reading client request headers`],
      };
    }
    head.headers.push(name, value.replace(/^ +/, "").replace(/(?<! ) +$/, ""));
  }
  return { ...head, refusal: framingFault(new HeaderList(head.headers)) };
}

function framingFault(headers: HeaderList): Refusal | undefined {
  const lengths = headers.getAll("Content-Length");
  const encodings = headers.getAll("Transfer-Encoding");
  if (lengths.length + encodings.length > 1) return [400, "client sent a request with more than one length"];
  if (lengths.some((length) => !/^\d{1,15}$/.test(length))) return [400, 'client sent invalid "Content-Length" header'];
  if (encodings.some((name) => name.toLowerCase() !== "chunked"))
    return [501, 'client sent unknown "Transfer-Encoding"'];
  return undefined;
}

/** Gives Node a head that says only how the body is framed, and then the rest of the connection. */
function serve(connection: Http1Connection, head: RecoveredHead, rest: Bytes, server: Server): void {
  const { socket } = connection;
  const headers = new HeaderList(head.headers);
  const framing = ["Content-Length", "Transfer-Encoding", "Expect"]
    .filter((name) => !head.refusal && /^[\w-]+$/.test(headers.get(name) ?? ""))
    .map((name) => `${name}: ${headers.get(name)}\r\n`);
  // The first parser would end the socket as soon as the client has ended its side.
  socket.removeAllListeners("end");
  const bridge = bridgeTo(socket) as Socket;
  replaceClose(bridge, () => bridge.end());
  connection.replaceStream(bridge, head);
  const line = `${head.method === "HEAD" ? "HEAD" : "POST"} / HTTP/${head.version.toFixed(1)}`;
  bridge.push(bufferFromBytes(`${line}\r\nConnection: close\r\n${framing.join("")}\r\n${head.refusal ? "" : rest}`));
  socket.on("data", (chunk: Buffer) => head.refusal || bridge.push(chunk) || socket.pause());
  server.emit("connection", bridge);
}
