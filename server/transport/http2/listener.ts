import { METHODS, type RequestListener } from "node:http";
import type { Http2Server, Http2ServerRequest, Http2ServerResponse, ServerHttp2Session } from "node:http2";
import type { Socket } from "node:net";
import type { Settings } from "../../core/site/settings.js";
import { http2, MAX_WINDOW } from "../../modules/index.js";
import { headLimit } from "../http1/recovered-head.js";
import { Http2Connection } from "./connection.js";
import { type Preface, supplyingSettings } from "./preface.js";

export const MAX_HEADER_LINES = 1000;
/** Of a response's head. Clients take little more. */
const MAX_HEAD_BYTES = 128 * 1024;
/** Node refuses new streams while more than this many megabytes wait for the client. Its default is 10. */
const MAX_WAITING_MEGABYTES = 1024;

const ROUTED_METHODS = new Set(METHODS.filter((method) => method !== "CONNECT"));

/** Speaks HTTP/2 on the sockets of one address. The settings are those of its default server. */
export class Http2Listener {
  private readonly server: Http2Server;

  constructor(
    private readonly settings: Settings,
    route: RequestListener,
  ) {
    const { createServer, constants } = process.getBuiltinModule("node:http2");
    const { http2_max_concurrent_streams: maxStreams, http2_body_preread_size: window } = http2.confOf(settings);
    this.server = createServer({
      // With a window of 0, no body could ever come.
      settings: {
        maxConcurrentStreams: maxStreams,
        initialWindowSize: window || 1024,
        maxHeaderListSize: headLimit(settings),
      },
      maxHeaderListPairs: MAX_HEADER_LINES,
      maxSendHeaderBlockLength: MAX_HEAD_BYTES,
      maxSessionMemory: MAX_WAITING_MEGABYTES,
    });
    const onRequest = (request: Http2ServerRequest, response: Http2ServerResponse) => {
      const { stream } = request;
      if (!stream.session) return;
      // A handler may outlive its stream, so a client that resets its streams could start any number.
      if (Http2Connection.of(stream.session).running >= 2 * maxStreams)
        return stream.close(constants.NGHTTP2_REFUSED_STREAM);
      // Fastify routes only the methods that it knows. The site reads the one that was sent.
      if (!ROUTED_METHODS.has(request.method)) Object.assign(request, { method: "POST" });
      route(request as never, response as never);
    };
    // As in nginx, `Expect` means nothing here.
    for (const event of ["request", "checkContinue", "checkExpectation", "connect"]) this.server.on(event, onRequest);
  }

  serve(socket: Socket, preface: Preface): Http2Connection {
    let session!: ServerHttp2Session;
    this.server.once("session", (opened) => (session = opened));
    this.server.emit("connection", preface === "whole" ? socket : supplyingSettings(socket));
    // Each stream's own window bounds what is held for it.
    session.setLocalWindowSize(MAX_WINDOW);
    const connection = Http2Connection.of(session, socket);
    // Node would keep the socket half open, though nothing can be sent without the client's window updates.
    socket.on("end", () => socket.destroySoon());
    connection.closeAfterIdling(this.settings.client_header_timeout);
    return connection;
  }
}
