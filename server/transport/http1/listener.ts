import { createServer, type IncomingMessage, type RequestListener, type Server, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Cancel } from "../../../runtime/scheduler/clock.js";
import type { Listener } from "../../core/site/site.js";
import { VirtualServers } from "../../core/virtual-servers.js";
import { allowHalfOpen, startTimeoutChecks } from "../../node-internals.js";
import { peekAtHello } from "../tls/client-hello.js";
import { type Securer, secureWith } from "../tls/contexts.js";
import { Http1Connection } from "./connection.js";
import { onTimeout } from "./idle.js";
import { OffsetTracker } from "./offsets.js";
import { headLimit, onBrokenUpload, onConnect, onParseError } from "./recovery.js";

const LONGEST_CHECK_INTERVAL = 1000;

/** Speaks HTTP on the sockets that were accepted at one address. It does not listen itself. */
export class Http1Listener {
  private readonly server: Server;
  private readonly servers: VirtualServers;
  private readonly secure: Securer | undefined;
  private readonly specific: readonly Http1Listener[];

  constructor(
    private readonly config: Listener,
    route: RequestListener,
  ) {
    this.servers = new VirtualServers(config.servers);
    this.secure = config.ssl ? secureWith(config.servers, this.servers) : undefined;
    this.specific = config.specific.map((other) => new Http1Listener(other, route));
    const { settings } = this.servers.default;
    const server = (this.server = createServer(
      {
        maxHeaderSize: headLimit(settings),
        requireHostHeader: false,
        keepAliveTimeout: 0,
        connectionsCheckingInterval: Math.min(Math.ceil(settings.client_header_timeout / 2), LONGEST_CHECK_INTERVAL),
      },
      route,
    ));
    // A client that has only closed its own side still gets its answer, as from nginx.
    allowHalfOpen(server);
    server.maxHeadersCount = 0;
    server.requestTimeout = 0;
    server.headersTimeout = settings.client_header_timeout;
    server.on("checkExpectation", route);
    // The invitation waits until a handler wants the body, so that a refusal can come before it is sent.
    server.on("checkContinue", (request: IncomingMessage, response: ServerResponse) => {
      Http1Connection.of(request.socket).expectsContinue = true;
      route(request, response);
    });
    server.on("connect", (request) => onConnect(request, Http1Connection.of(request.socket), server));
    server.on("clientError", (error, socket) => onParseError(error, socket as Socket, server, settings));
    server.on("timeout", (socket: Socket) => onTimeout(Http1Connection.of(socket), settings));
  }

  /** Starts Node's watch for clients that are too slow with their headers. */
  open(): void {
    startTimeoutChecks(this.server);
    for (const listener of this.specific) listener.open();
  }

  /** `track` is told of the connection, and of the one that takes its place once TLS begins. */
  accept(plain: Socket, track: (connection: Http1Connection) => Cancel): void {
    const own = this.specific.find(
      ({ config: { address } }) => "host" in address && address.host === plain.localAddress,
    );
    if (own) return own.accept(plain, track);
    plain.setNoDelay(true);
    const { secure } = this;
    if (!secure) return void track(this.serve(plain));
    const forget = track(new Http1Connection(plain));
    peekAtHello(plain, this.servers.default.settings.client_header_timeout, (hello) => {
      track(this.serve(hello ? secure(plain, hello) : plain));
      forget();
    });
  }

  private serve(socket: Socket): Http1Connection {
    const connection = Http1Connection.of(socket);
    connection.servers = this.servers;
    connection.offsets = new OffsetTracker(socket);
    connection.lacksTls = this.config.ssl && !connection.tls;
    this.server.emit("connection", socket);
    // The parser lets some bodies break off without an error, and their readers would wait for the timeout.
    socket.on("end", () => {
      if (connection.uploading?.req.complete === false && connection.stream === socket) onBrokenUpload(connection);
    });
    socket.resume();
    return connection;
  }

  close(): void {
    this.server.close();
    for (const listener of this.specific) listener.close();
  }
}
