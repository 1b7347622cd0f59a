import { METHODS } from "node:http";
import type { Http2Stream } from "node:http2";
import { Duplex, type Readable } from "node:stream";
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { LogLevel } from "../../../runtime/request/log.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Site } from "../../core/site/site.js";
import type { WorkerOptions } from "../../core/worker.js";
import { createWorker } from "../../site/index.js";
import type { HttpClient } from "../client.js";
import { Connection } from "../connection.js";
import { Http1Client } from "../http1/client.js";
import { Http1Connection } from "../http1/connection.js";
import { Http2Client } from "../http2/client.js";
import { Http2Connection } from "../http2/connection.js";
import type { Incoming } from "../incoming.js";
import { SiteHandler } from "../site-handler.js";
import { InjectClient } from "./inject.js";
import { logOf, writeTo } from "./logger.js";

const DEFAULT_MAX_CPU = 5000;

export interface MountOptions extends WorkerOptions {
  /** Takes the place of the application's logger. */
  readonly logger?: FastifyBaseLogger;
}

const ALL_METHODS = METHODS.filter((method) => method !== "CONNECT");

/**
 * Puts a site to work, lets `addRoutes` lead requests to it, and runs `init_by_lua`, but not `init_worker`. `isLogged`
 * says whether messages go to Fastify's logger.
 */
export function startWorker(
  logger: FastifyBaseLogger,
  site: Site,
  { runtime = {}, ...options }: WorkerOptions,
  addRoutes: (handler: SiteHandler, isLogged: boolean) => void,
): SiteHandler {
  const log = runtime.log ? undefined : logOf(logger);
  const limits = { maxCpu: DEFAULT_MAX_CPU, ...runtime.limits };
  const worker = createWorker(site, { ...options, runtime: { log, ...runtime, limits } });
  const handler = new SiteHandler(worker);
  try {
    addRoutes(handler, log !== undefined);
    worker.init();
  } catch (error) {
    worker.destroy();
    throw error;
  }
  return handler;
}

/** Serves a site from an application that exists for it alone, has no hooks, and rewrites every URL to "/". */
export function mountSite(
  app: FastifyInstance,
  site: Site,
  { logger = app.log, ...options }: MountOptions,
): SiteHandler {
  return startWorker(logger, site, options, (handler, isLogged) => {
    const onRequest = (request: FastifyRequest, reply: FastifyReply): void => {
      const client = clientOf(new DirectIncoming(request, reply, isLogged ? logger : undefined));
      if (client) client.waitForTurn(() => serve(handler, client, reply));
      else reply.hijack();
    };
    // To Fastify no method has a body here, so it leaves them all alone.
    for (const method of ALL_METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
    app.route({ method: ALL_METHODS, url: "/", handler: onRequest });
  });
}

function serve(handler: SiteHandler, client: HttpClient, reply: FastifyReply): void {
  if (handler.isClosed) return void reply.code(503).send();
  const outlet = handler.accept(client);
  if (!outlet) return reply.callNotFound();
  reply.hijack();
  handler.start(client, outlet);
}

/** Undefined for an HTTP/2 stream that was reset while the application's hooks ran. */
export function clientOf(incoming: Incoming): HttpClient | undefined {
  const { raw } = incoming;
  if (raw.httpVersionMajor === 2 && "stream" in raw) {
    const { session } = raw.stream as Http2Stream;
    return session && new Http2Client(incoming, Http2Connection.of(session));
  }
  const { socket } = raw;
  if (socket instanceof Duplex) return new Http1Client(incoming, Http1Connection.of(socket));
  return new InjectClient(incoming, new Connection(socket));
}

class DirectIncoming implements Incoming {
  readonly raw: Incoming["raw"];
  readonly response: Incoming["response"];
  readonly url: Bytes;
  readonly routedUrl = undefined;
  readonly headers: Bytes[];
  readonly body: Readable;
  readonly mayHaveHeaders = false;
  readonly mount = "";

  constructor(
    private readonly request: FastifyRequest,
    reply: FastifyReply,
    private readonly logger: FastifyBaseLogger | undefined,
  ) {
    this.body = this.raw = request.raw;
    this.response = reply.raw;
    this.url = request.originalUrl;
    this.headers = request.raw.rawHeaders;
  }

  log(level: LogLevel, message: Bytes): boolean {
    if (this.logger) writeTo(this.logger, level, message, { reqId: this.request.id });
    return this.logger !== undefined;
  }
}
