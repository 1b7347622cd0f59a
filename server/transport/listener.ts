import type { RequestListener } from "node:http";
import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { LogLevel } from "../../runtime/request/log.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Listener } from "../core/site/site.js";
import { VirtualServers } from "../core/virtual-servers.js";
import type { Worker } from "../core/worker.js";
import { Handshake, speaksHttp2, TlsServers } from "../modules/index.js";
import type { Connection } from "./connection.js";
import { Http1Listener } from "./http1/listener.js";
import { Http2Listener } from "./http2/listener.js";
import { type Preface, readPreface } from "./http2/preface.js";
import { Opening } from "./opening.js";
import { readProxyHeader } from "./proxy-header.js";
import { readClientHello } from "./tls-records.js";

/** `start` is how much of the socket's input lies before its HTTP. */
type Serve = (socket: Socket, preface: Preface, start: number) => void;

/** Serves the sockets that were accepted at one address: a PROXY header, TLS, and then HTTP. It does not listen itself. */
export class SiteListener {
  private readonly servers: VirtualServers;
  private readonly tls: TlsServers | undefined;
  private readonly http1: Http1Listener;
  private readonly http2: Http2Listener | undefined;
  private readonly specific: readonly SiteListener[];

  /** It loads the certificates, and throws a ConfigError. */
  constructor(
    private readonly config: Listener,
    route: RequestListener,
  ) {
    const servers = (this.servers = new VirtualServers(config.servers));
    this.tls = config.ssl ? new TlsServers(config.servers, servers) : undefined;
    this.specific = config.specific.map((other) => new SiteListener(other, route));
    this.http1 = new Http1Listener(servers.default.settings, route);
    // Without TLS, no server has been named by the time that the version is chosen.
    const choosing = config.ssl ? config.servers : [servers.default];
    const hasHttp2 = choosing.some((server) => speaksHttp2(config, server));
    this.http2 = hasHttp2 ? new Http2Listener(servers.default.settings, route) : undefined;
  }

  open(): void {
    this.http1.open();
    for (const listener of this.specific) listener.open();
  }

  /** `track` is told of the connection, and of the one that takes its place once HTTP begins. */
  accept(plain: Socket, worker: Worker, track: (connection: Connection) => Cancel): void {
    const own = this.specific.find(
      ({ config: { address } }) => "host" in address && address.host === plain.localAddress,
    );
    if (own) return own.accept(plain, worker, track);
    plain.setNoDelay(true);
    const { config } = this;
    if (!this.tls && !this.http2 && !config.proxyProtocol) return void track(this.own(this.http1.serve(plain, 0)));

    const opening = new Opening(plain, config, worker);
    const forget = track(opening);
    const serve: Serve = (socket, preface, start) => {
      opening.finish();
      const connection = preface === "absent" ? this.http1.serve(socket, start) : this.http2!.serve(socket, preface);
      connection.proxyHeader = opening.proxyHeader;
      track(this.own(connection));
      forget();
    };
    if (!config.proxyProtocol) return this.negotiate(opening, 0, serve);
    opening.peek(plain, readProxyHeader, (reading) => {
      if ("error" in reading) return opening.refuse(LogLevel.Error, `${reading.error} while reading PROXY protocol`);
      opening.proxyHeader = reading.header;
      plain.read(reading.length);
      this.negotiate(opening, reading.length, serve);
    });
  }

  close(): void {
    this.http1.close();
    for (const listener of this.specific) listener.close();
  }

  private own(connection: Connection): Connection {
    connection.listener = this.config;
    connection.servers = this.servers;
    return connection;
  }

  private negotiate(opening: Opening, start: number, serve: Serve): void {
    const { tls, http2 } = this;
    const { socket } = opening;
    if (!tls && !http2) return serve(socket, "absent", start);
    if (!tls) return opening.peek(socket, readPreface, (preface) => serve(socket, preface, start));
    opening.peek(socket, readClientHello, (hello) => {
      if (hello === "plain") return serve(socket, "absent", start);
      if (hello === "malformed")
        return opening.refuse(LogLevel.Info, "client sent a malformed hello while SSL handshaking");
      new Handshake(opening, hello, tls).start((secure) => this.followAlpn(opening, secure, serve));
    });
  }

  private followAlpn(opening: Opening, socket: TLSSocket, serve: Serve): void {
    if (socket.alpnProtocol !== "h2") return serve(socket, "absent", 0);
    socket.on("error", () => socket.destroy());
    opening.peek(socket, readPreface, (preface) => {
      if (preface === "absent")
        opening.refuse(LogLevel.Info, "invalid connection preface while processing HTTP/2 connection");
      else serve(socket, preface, 0);
    });
  }
}
