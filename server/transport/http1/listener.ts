import { createServer, type IncomingMessage, type RequestListener, type Server, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { Settings } from "../../core/site/settings.js";
import { allowHalfOpen, startTimeoutChecks } from "../../node-internals.js";
import { Http1Connection } from "./connection.js";
import { onTimeout } from "./idle.js";
import { OffsetTracker } from "./offsets.js";
import { headLimit } from "./recovered-head.js";
import { onBrokenUpload, onConnect, onParseError } from "./recovery.js";

const LONGEST_CHECK_INTERVAL = 1000;

/** Speaks HTTP/1 on the sockets of one address. The settings are those of its default server. */
export class Http1Listener {
  private readonly server: Server;

  constructor(settings: Settings, route: RequestListener) {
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
    server.on("connect", (request) => onConnect(request, Http1Connection.of(request.socket), server, settings));
    server.on("clientError", (error, socket) => onParseError(error, socket as Socket, server, settings));
    server.on("timeout", (socket: Socket) => onTimeout(Http1Connection.of(socket), settings));
  }

  /** Starts Node's watch for clients that are too slow with their headers. */
  open(): void {
    startTimeoutChecks(this.server);
  }

  /** `start` is how much of the socket's input lies before its first request. */
  serve(socket: Socket, start: number): Http1Connection {
    const connection = Http1Connection.of(socket);
    connection.offsets = new OffsetTracker(socket, start);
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
  }
}
