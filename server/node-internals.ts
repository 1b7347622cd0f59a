// Every use of a part of Node that is not public, each with its reason. spec/server/node-internals.spec.ts fails when
// Node changes one.

import { executionAsyncResource } from "node:async_hooks";
import type { IncomingMessage, OutgoingMessage, Server, ServerResponse } from "node:http";
import type { Http2Session } from "node:http2";
import type { Server as NetServer, Socket, SocketConstructorOpts } from "node:net";
import type { TLSSocket } from "node:tls";

// The event loop

/** Exported for its test. */
export let keptTick: object | undefined;

/**
 * Call it early in each thread. If a full collection finds none of the objects that `process.nextTick` makes, V8
 * forgets their shape, and every later call is five times slower. Node makes nine such calls for each request.
 */
export function keepOneTickAlive(): void {
  process.nextTick(() => (keptTick = executionAsyncResource()));
}

/** Makes a running timer fire later. `refresh` would forget how much of its time has passed. */
export function postponeTimer(timer: NodeJS.Timeout, milliseconds: number): void {
  (timer as unknown as { _idleStart: number })._idleStart += Math.ceil(milliseconds);
}

// Writing HTTP/1

interface MessageInternals {
  _hasBody: boolean;
  _header: string | null;
  _last: boolean;
  _send(data: string, encoding: string): void;
}

const internalsOf = (message: OutgoingMessage) => message as unknown as MessageInternals;

/**
 * Sends the head, if it has not left, and these bytes of the body, in one write. `flushHeaders` would write the head in
 * UTF-8, `write("")` ignores a message with no body, and `end(data)` takes the socket's slower path for several buffers.
 */
export function sendBytes(message: OutgoingMessage, data: string): void {
  const internals = internalsOf(message);
  internals._send(internals._hasBody ? data : "", "latin1");
}

/**
 * Does what `writeHead` does, with a head that is written and checked already, which saves a small response a twentieth
 * of its time. The caller frames the body.
 */
export function setHead(response: ServerResponse, status: number, text: string, closesConnection: boolean): void {
  const internals = internalsOf(response);
  response.statusCode = status;
  internals._header = text;
  if (status < 200 || status === 204 || status === 304) internals._hasBody = false;
  if (closesConnection) internals._last = true;
}

/** Node decides from the request's method whether a response has a body, but Lua may change the method. */
export function setHasBody(response: ServerResponse, hasBody: boolean): void {
  internalsOf(response)._hasBody = hasBody;
}

/**
 * Call it after `writeHead`. If the body is chunked, the answer is true and the caller must frame the chunks. Node
 * would write each in four pieces, which costs a small response a third of its speed.
 */
export function takeOverChunking(response: ServerResponse): boolean {
  const isChunked = response.chunkedEncoding;
  response.chunkedEncoding = false;
  return isChunked;
}

function indexOfHeader(lines: readonly string[], name: string): number {
  for (let index = 0; index < lines.length; index += 2) {
    if (lines[index].length === name.length && lines[index].toLowerCase() === name) return index;
  }
  return -1;
}

/** Node decodes a Content-Disposition as UTF-8 once it has seen a Content-Length, so the length then goes last. */
export function keepingDisposition(lines: string[]): string[] {
  if (indexOfHeader(lines, "content-disposition") < 0) return lines;
  const length = indexOfHeader(lines, "content-length");
  return length < 0 ? lines : [...lines.toSpliced(length, 2), lines[length], lines[length + 1]];
}

// Reading HTTP/1

/** Whether the parser will read a request after this one. Only it knows how it understood the Connection header. */
export function parserAllowsKeepAlive(response: ServerResponse): boolean {
  return response.shouldKeepAlive;
}

/**
 * Marks a request with no body as read to its end, with no events. Node would drain and close its stream after the
 * response, in five ticks. Node 20 has no option for this.
 */
export function skipEmptyBody(request: IncomingMessage): void {
  const message = request as unknown as { _dumped: boolean; _readableState: { endEmitted: boolean } };
  message._dumped = true;
  message._readableState.endEmitted = true;
}

/** Whether any of the response has gone to the socket. `headersSent` says only that its head is settled. */
export function hasSentHead(response: ServerResponse): boolean {
  return (response as unknown as { _headerSent: boolean })._headerSent;
}

/** A copy of the packet that the parser is in. It would otherwise decode or drop what follows a request's head. */
export function currentPacket(socket: Socket): Buffer | undefined {
  const { parser } = socket as { parser?: { getCurrentBuffer(): Buffer } | null };
  return parser?.getCurrentBuffer();
}

/**
 * Takes a socket from its parser, and leaves it paused. Node hands a socket over only for an upgrade, and only before
 * any handler has run. The parser reads from the socket's handle until someone asks for the data.
 */
export function detachParser(socket: Socket): void {
  const ignore = () => {};
  socket.removeAllListeners("data");
  socket.on("data", ignore);
  socket.pause();
  socket.off("data", ignore);
}

/**
 * Stops reading a socket until the returned function is called; the caller then resumes it. The parser resumes its
 * socket after each request, and stops and starts the handle on the events "pause" and "resume" alone.
 */
export function holdReading(socket: Socket): () => void {
  const pause = () => (socket.isPaused() ? socket.emit("pause") : socket.pause());
  socket.on("resume", pause);
  pause();
  return () => socket.off("resume", pause);
}

/** Node calls `destroySoon` after a connection's last response, and has no option for a lingering close. */
export function replaceClose(socket: Socket, close: () => void): void {
  socket.destroySoon = close;
}

/** Lets a client that has closed only its own side get its answer. No option does this. */
export function allowHalfOpen(server: Server): void {
  Object.assign(server, { httpAllowHalfOpen: true });
}

/** Node enforces `headersTimeout` only once a server listens, and ours are handed their sockets. */
export function startTimeoutChecks(server: Server): void {
  server.emit("listening");
}

// The server's side of a TLS handshake. Node's own server has one set of options for all clients, and asks for another
// certificate only if the client names a server. These are the calls that it makes.

interface TlsHandle {
  oncertcb(): void;
  enableCertCb(): void;
  certCbDone(): void;
  setVerifyMode(asks: boolean, rejects: boolean): void;
  setOCSPResponse(response: Buffer): void;
  loadSession(session: Buffer): void;
  onclienthello(): void;
  onnewsession(id: Buffer, session: Buffer): void;
  enableSessionCallbacks(): void;
  endParser(): void;
  newSessionDone(): void;
  verifyError(): { code: string; message: string } | null;
}

const handleOf = (socket: TLSSocket) => (socket as unknown as { _handle: TlsHandle | null })._handle;

/** Stops a handshake that resumes no session until `goOn` is called, which also decides whether to ask for a certificate. */
export function onCertificateNeeded(
  socket: TLSSocket,
  choose: (goOn: (asksForCertificate: boolean) => void) => void,
): void {
  const handle = handleOf(socket)!;
  handle.oncertcb = () =>
    choose((asksForCertificate) => {
      handle.setVerifyMode(asksForCertificate, false);
      handle.certCbDone();
    });
  handle.enableCertCb();
}

export function stapleResponse(socket: TLSSocket, response: Buffer): void {
  handleOf(socket)!.setOCSPResponse(response);
}

/** Call it as the socket is made. Node's `resumeSession` event knows nothing of TLS 1.3. */
export function loadSession(socket: TLSSocket, session: Buffer): void {
  handleOf(socket)!.loadSession(session);
}

/** Node would tell `socket.server`, which is the HTTP server by the time that TLS 1.3 has a session. */
export function onNewSession(socket: TLSSocket, store: (id: Buffer, session: Buffer) => void): void {
  const handle = handleOf(socket)!;
  handle.onclienthello = () => handle.endParser();
  handle.onnewsession = (id, session) => {
    store(id, session);
    handle.newSessionDone();
  };
  handle.enableSessionCallbacks();
}

/** OpenSSL's objection to the peer's certificate. `authorizationError` is set only by Node's server, and lacks the text. */
export function verifyErrorOf(socket: TLSSocket): { code: string; message: string } | undefined {
  return handleOf(socket)?.verifyError() ?? undefined;
}

/** Call it once the handshake is done. Until then the socket swallows its errors, and HTTP/2 waits for it. */
export function adoptHandshake(socket: TLSSocket): void {
  (socket as unknown as { _releaseControl(): void })._releaseControl();
  Object.assign(socket, { secureConnecting: false });
}

// Sockets that Node hides

/** Closes with a TCP reset, where there is TCP. `resetAndDestroy` refuses a TLS socket, so the one below it is reset. */
export function resetSocket(socket: Socket): void {
  const plain = (socket as { _parent?: Socket | null })._parent ?? socket;
  if (!plain.destroyed && plain.remoteFamily !== undefined) plain.resetAndDestroy();
  socket.destroy();
}

/**
 * `session.socket` is a proxy, which refuses `destroy` and throws once the session has closed, as it may have by the
 * log phase. Its methods are bound to the socket itself.
 */
export function socketOfSession(session: Http2Session): Socket {
  return session.socket.off("close", () => {});
}

// Passing sockets between threads. Node has no public way to, so this does what `cluster` does between processes, with
// the same bindings: the descriptor goes over a Unix socket, and arrives as a copy.

interface Completion {
  oncomplete(status: number): void;
}

interface Pipe {
  readonly fd: number;
  pendingHandle: object | undefined;
  onconnection(status: number, accepted: Pipe): void;
  bind(path: string): number;
  listen(backlog: number): number;
  connect(request: Completion, path: string): number;
  open(fd: number): number;
  writeUtf8String(request: Completion, text: string, handle: unknown): number;
  unref(): void;
  close(): void;
}

interface Bindings {
  binding(name: "stream_wrap"): { WriteWrap: new () => Completion };
  binding(name: "pipe_wrap"): {
    Pipe: new (type: number) => Pipe;
    PipeConnectWrap: new () => Completion;
    constants: { SERVER: number; IPC: number };
  };
}

const bindings = process as unknown as Bindings;

function newPipe(type: "SERVER" | "IPC"): Pipe {
  const { Pipe, constants } = bindings.binding("pipe_wrap");
  return new Pipe(constants[type]);
}

function channelError(status: number): Error {
  const name = process.getBuiltinModule("node:util").getSystemErrorName(status);
  return new Error(`the channel to a worker thread failed: ${name}`);
}

function check(status: number): void {
  if (status < 0) throw channelError(status);
}

function socketOn(handle: unknown, options: SocketConstructorOpts & { pauseOnCreate?: boolean } = {}): Socket {
  const { Socket } = process.getBuiltinModule("node:net");
  return new Socket({ handle, ...options } as SocketConstructorOpts);
}

/** The sending end of a channel for sockets. It listens at `path` until one receiver has come. */
export class SocketPipe {
  readonly connected: Promise<void>;
  private readonly listener = newPipe("SERVER");
  private readonly pipe = newPipe("IPC");
  private readonly WriteWrap = bindings.binding("stream_wrap").WriteWrap;

  constructor(path: string) {
    check(this.listener.bind(path));
    check(this.listener.listen(1));
    this.connected = new Promise((resolve, reject) => {
      this.listener.onconnection = (status, accepted) => {
        this.listener.close();
        if (status < 0) return reject(channelError(status));
        // An accepted pipe cannot carry descriptors, so one that can takes over. Only that one may ever close it.
        accepted.unref();
        this.pipe.open(accepted.fd);
        resolve();
      };
    });
  }

  /** Send no more until the receiver has confirmed this one. The caller still has its own copy to close. */
  send(socket: Socket | NetServer, label: string, onFailure: () => void): void {
    const request = new this.WriteWrap();
    request.oncomplete = (status) => status < 0 && onFailure();
    const status = this.pipe.writeUtf8String(request, label, (socket as unknown as { _handle: unknown })._handle);
    if (status < 0) process.nextTick(onFailure);
  }

  close(): void {
    this.listener.close();
    this.pipe.close();
  }
}

/** The receiving end. Sockets arrive paused. A label comes without its socket when the process is out of descriptors. */
export function receiveSockets(path: string, receive: (label: string, socket: Socket | undefined) => void): void {
  const { PipeConnectWrap } = bindings.binding("pipe_wrap");
  const pipe = newPipe("IPC");
  const request = new PipeConnectWrap();
  request.oncomplete = (status) => {
    check(status);
    socketOn(pipe).on("data", (label) => {
      const handle = pipe.pendingHandle;
      pipe.pendingHandle = undefined;
      receive(label.toString(), handle && socketOn(handle, { allowHalfOpen: true, pauseOnCreate: true }));
    });
  };
  check(pipe.connect(request, path));
}
