import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import { type ClientHello, Extension } from "../../../runtime/tls/client-hello.js";
import type { HandshakeChoices } from "../../../runtime/tls/client-tls.js";
import { PROTOCOL_NUMBERS } from "../../../runtime/tls/context-options.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Address } from "../../config/address.js";
import { type Agreement, ConnectionTls } from "../../core/client-tls.js";
import type { Server } from "../../core/site/site.js";
import type { Endpoints } from "../../core/transport.js";
import type { Worker } from "../../core/worker.js";
import {
  adoptHandshake,
  loadSession,
  onCertificateNeeded,
  onNewSession,
  stapleResponse,
} from "../../node-internals.js";
import { depthError } from "./chain-depth.js";
import type { ServerContext } from "./context.js";
import { hasVariables, reasonOf } from "./files.js";
import { type HandshakeStage, handshakeHooks } from "./hooks.js";
import { identitiesByVariables } from "./lookup.js";
import type { TlsServers } from "./servers.js";
import { sessionsOf } from "./sessions.js";

/** A connection that has sent its hello, which is still to be read from its socket. */
export interface TlsClient extends Endpoints {
  readonly socket: Socket;
  readonly worker: Worker;
  /** The one that was listened on. */
  readonly address: Address;
  /** As its log lines end: `, client: ..., server: ...`. */
  readonly description: Bytes;
  log(server: Server, level: LogLevel, message: Bytes): void;
  /** `cancel` is called if the connection's time or the worker ends first. Gives what to call when the wait is over. */
  waitFor(cancel: Cancel): () => void;
  /** The protocols to offer by ALPN. */
  protocolsFor(server: Server): string[];
}

enum Alert {
  ProtocolVersion = 70,
  InternalError = 80,
  UnrecognizedName = 112,
}

const SESSION_ID_LENGTH = 32;

/** A handshake on a site's own listener. It stays with the connection, for the variables and `ngx.ssl`. */
export class Handshake extends ConnectionTls {
  override readonly choices: HandshakeChoices;
  /** The default server, and then the one that the client has named. */
  server: Server;
  context: ServerContext;
  private isPastHello = false;
  /** Set while a hook is at work. */
  private endWait: (() => void) | undefined = undefined;

  constructor(
    readonly client: TlsClient,
    override readonly hello: ClientHello,
    private readonly servers: TlsServers,
  ) {
    super(client, "path" in client.address ? client.address.path : "");
    this.server = servers.default;
    this.context = servers.contextOf(this.server);
    // As in nginx, the protocols are those of the default server.
    this.choices = { ...this.context.firstChoices(), protocols: this.context.conf.ssl_protocols };
  }

  override get serverName(): Bytes | undefined {
    return this.isPastHello ? this.hello.serverName : undefined;
  }

  /** Whether the name that the client asked for is a server's. */
  get isNamed(): boolean {
    return this.servers.named(this.serverName) !== undefined;
  }

  /** If it fails, the connection is closed and `done` is not called. */
  start(done: (socket: TLSSocket) => void): void {
    this.runHook("clientHello", (goesOn) => {
      if (!goesOn) return this.refuse(Alert.InternalError, "callback failed");
      this.isPastHello = true;
      this.server = this.servers.named(this.serverName) ?? this.server;
      this.context = this.servers.contextOf(this.server);
      Object.assign(this.choices, this.context.firstChoices());
      if (this.context.conf.ssl_reject_handshake) return this.refuse(Alert.UnrecognizedName);
      if (!this.choices.protocols.some((name) => name.startsWith("TLS"))) {
        return this.refuse(Alert.ProtocolVersion, "no protocols available");
      }
      this.findSession(() => this.secure(done));
    });
  }

  protected override readAgreement(socket: TLSSocket): Agreement {
    const agreement = super.readAgreement(socket);
    if (!agreement.clientCertificate || agreement.verifyError || agreement.isResumed) return agreement;
    const verifyError = depthError(socket, this.choices.verification);
    // To OpenSSL this session is a verified one, and a client that resumes it shows no chain.
    if (verifyError) sessionsOf(this.client.worker).revokeTickets();
    return { ...agreement, verifyError };
  }

  /** The id of the session that the client offers, unless it offers a ticket. */
  private get offeredSession(): Buffer | undefined {
    const { versions, sessionId, sessionIdentity, extensions } = this.hello;
    const { issuesTickets } = this.context;
    if (versions?.includes(PROTOCOL_NUMBERS["TLSv1.3"]) && this.choices.protocols.includes("TLSv1.3")) {
      return !issuesTickets && sessionIdentity?.length === SESSION_ID_LENGTH ? sessionIdentity : undefined;
    }
    const hasTicket = issuesTickets && !!extensions.get(Extension.SessionTicket)?.length;
    return hasTicket || sessionId.length === 0 ? undefined : sessionId;
  }

  private findSession(next: () => void): void {
    const id = this.offeredSession;
    if (!id) return next();
    this.choices.session = { id, serialized: sessionsOf(this.client.worker).find(this.context.conf, id) };
    if (this.choices.session.serialized) next();
    else this.runHook("sessionFetch", next);
  }

  private secure(done: (socket: TLSSocket) => void): void {
    const { client, context, choices } = this;
    if (client.socket.destroyed) return;
    this.secureContext = context.baseFor(choices.protocols, sessionsOf(client.worker).ticketSecret(context.ticketKey));
    const socket = new (process.getBuiltinModule("node:tls").TLSSocket)(client.socket, {
      isServer: true,
      secureContext: this.secureContext,
      ALPNProtocols: client.protocolsFor(this.server),
    });
    this.attach(socket);
    if (choices.session?.serialized) loadSession(socket, choices.session.serialized);
    if (context.conf.ssl_session_cache.length > 0 || this.hookFor("sessionStore")) {
      onNewSession(socket, (id, serialized) => this.storeSession(id, serialized));
    }
    onCertificateNeeded(socket, (goOn) => this.chooseCertificates(socket, goOn));
    const onError = (error: Error) => this.report(LogLevel.Info, error.message.trim());
    const onEnd = () => this.endWait || socket.destroy();
    socket.on("error", onError).on("end", onEnd);
    socket.once("secure", () => {
      adoptHandshake(socket.off("error", onError).off("end", onEnd));
      void this.agreement;
      done(socket);
    });
  }

  private storeSession(id: Buffer, serialized: Buffer): void {
    const { context, client } = this;
    const { protocol, verifyError } = this.agreement;
    if (verifyError) return;
    const isInTicket = protocol === "TLSv1.3" && context.issuesTickets;
    if (!isInTicket) sessionsOf(client.worker).store(context.conf, id, serialized);
    this.choices.session = { id, serialized };
    this.runHook("sessionStore", () => {});
  }

  /** With no certificate, OpenSSL ends the handshake with an alert. */
  private chooseCertificates(socket: TLSSocket, goOn: (asksForCertificate: boolean) => void): void {
    const { context, choices } = this;
    const attempt = (step: () => void): boolean => {
      try {
        step();
        return true;
      } catch (error) {
        this.client.log(this.server, LogLevel.Error, `${encodeUtf8(reasonOf(error))} while SSL handshaking`);
        return false;
      }
    };
    if (hasVariables(context.conf) && !this.hookFor("certificate")) {
      attempt(() => (choices.identities = identitiesByVariables(this)));
      // A variable may have asked too early.
      this.agreed = undefined;
    }
    this.runHook("certificate", (goesOn) => {
      if (socket.destroyed) return;
      if (socket.readableEnded) return void socket.destroy();
      if (!goesOn) this.report(LogLevel.Info, "cert cb error");
      else if (!attempt(() => context.present(socket, choices))) return void socket.destroy();
      if (choices.ocspResponse) stapleResponse(socket, choices.ocspResponse);
      goOn(choices.asksForCertificate);
    });
  }

  /** A server with no certificate of its own has the hooks of the default server, as it has its context. */
  private hookFor(stage: HandshakeStage) {
    return handshakeHooks(this.client.worker).get(stage)?.(this.context.conf);
  }

  /** As in nginx, a hook goes on though the client leaves, until the connection's time is over. */
  private runHook(stage: HandshakeStage, next: (goesOn: boolean) => void): void {
    const hook = this.hookFor(stage);
    if (!hook) return next(true);
    this.endWait = this.client.waitFor(() => cancel?.());
    const cancel: Cancel | void = hook(this, (goesOn) => {
      this.endWait?.();
      this.endWait = undefined;
      next(goesOn);
    });
  }

  private report(level: LogLevel, reason: string): void {
    this.client.log(this.server, level, `SSL_do_handshake() failed (SSL: ${encodeUtf8(reason)}) while SSL handshaking`);
  }

  /** Before OpenSSL has the socket. */
  private refuse(alert: Alert, reason?: string): void {
    if (reason) this.report(LogLevel.Info, reason);
    else this.client.log(this.server, LogLevel.Info, "handshake rejected while SSL handshaking");
    const fatalAlert = Buffer.from([0x15, 3, 3, 0, 2, 2, alert]);
    this.client.socket.resume().end(fatalAlert);
  }
}
