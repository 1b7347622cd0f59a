import { appendFileSync } from "node:fs";
import type { TLSSocket } from "node:tls";
import { LogLevel } from "../../../request/log.js";
import type { Request } from "../../../request/request.js";
import type { Cancel } from "../../../scheduler/clock.js";
import type { Identity } from "../../../tls/certificates.js";
import { chainProblem, isCertificateFor } from "../../../tls/verification.js";
import { type Bytes, encodeUtf8 } from "../../../vm/index.js";
import { ipVersion } from "./address.js";
import { errorForLog, logSocketError } from "./errors.js";
import { type PeerConnection, TlsSession } from "./peer.js";
import { secureContextFor } from "./secure-context.js";

export interface TlsOptions {
  readonly serverName: Bytes | undefined;
  readonly verify: boolean;
  /** Asks the server to staple an OCSP response. As in ngx_lua, nothing checks it. */
  readonly requestsStatus?: boolean;
  readonly session?: TlsSession;
  readonly identity?: Identity;
}

/** Completes `session`, and answers with the error for Lua if the server is not the one that was asked for. */
function inspectServer(request: Request, socket: TLSSocket, options: TlsOptions, session: TlsSession): Bytes | void {
  const leaf = socket.getPeerCertificate(true);
  session.certificate = socket.isSessionReused() ? options.session?.certificate : leaf.raw;
  if (!options.verify) return;
  const problem = chainProblem(socket, leaf, request.settings.ssl.verifyDepth);
  if (problem !== undefined) {
    logSocketError(request, `lua ssl certificate verify error: (${problem})`);
    return problem;
  }
  if (!options.serverName || isCertificateFor(session.certificate, options.serverName)) return;
  logSocketError(request, `lua ssl certificate does not match host "${options.serverName}"`);
  return "certificate host mismatch";
}

function wrap(request: Request, connection: PeerConnection, options: TlsOptions): TLSSocket {
  const { serverName, session, identity } = options;
  // Bytes that came in the clear must not pass for part of the encrypted stream.
  if (connection.inbox.size > 0) throw new Error("unread data in buffer");
  if (connection.ended) throw new Error("peer closed connection in SSL handshake");
  return process.getBuiltinModule("node:tls").connect({
    socket: connection.stream,
    secureContext: secureContextFor(request.settings.ssl, identity),
    servername: serverName && ipVersion(serverName) === 0 ? serverName : undefined,
    session: session?.ticket,
    // `tls.connect` passes it on to the socket, though Node's types list it only there.
    ...{ requestOCSP: options.requestsStatus },
    // `inspectServer` verifies, with ngx_lua's rules and words.
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
}

/** Apart from `startTls`, whose closures hold the request: this listener stays while the socket is in a pool. */
function collectTickets(socket: TLSSocket, session: TlsSession): void {
  socket.on("session", (ticket) => (session.ticket = ticket));
}

function logKeys(socket: TLSSocket, file: string, { log }: Request["runtime"]): void {
  socket.on("keylog", (line) => {
    try {
      appendFileSync(file, line, { mode: 0o600 });
    } catch (error) {
      const message = encodeUtf8(`cannot write to lua_ssl_key_log: ${(error as Error).message}`);
      if (log.level >= LogLevel.Alert) log.write(LogLevel.Alert, message, undefined);
    }
  });
}

/** Encrypts the connection from here on. `done` gets the error for Lua, perhaps at once; the caller then closes it. */
export function startTls(
  request: Request,
  connection: PeerConnection,
  options: TlsOptions,
  done: (error: Bytes | void) => void,
): Cancel | void {
  const fail = (error: Error): void => {
    const hungUp = (error as NodeJS.ErrnoException).code === "ECONNRESET";
    const message = hungUp ? "peer closed connection in SSL handshake" : errorForLog("SSL_do_handshake()", error);
    request.log(LogLevel.Error, encodeUtf8(message.replaceAll("\n", "")));
    done("handshake failed");
  };
  let socket: TLSSocket;
  try {
    socket = wrap(request, connection, options);
  } catch (error) {
    return fail(error as Error);
  }
  connection.detach();
  connection.attach(socket);
  const session = new TlsSession();
  session.ticket = options.session?.ticket;
  const succeed = (): void => {
    socket.off("error", fail);
    connection.tls = session;
    done(inspectServer(request, socket, options, session));
  };
  collectTickets(socket, session);
  if (request.settings.ssl.keyLog) logKeys(socket, request.settings.ssl.keyLog, request.runtime);
  socket.once("error", fail).once("secureConnect", succeed);
  return () => void socket.off("error", fail).off("secureConnect", succeed);
}
