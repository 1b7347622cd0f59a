import type { Http2Stream } from "node:http2";
import { Duplex, Readable } from "node:stream";
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { HeaderList } from "../../../runtime/request/header-list.js";
import type { LogLevel } from "../../../runtime/request/log.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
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
import { outerRoutesOf } from "./captures.js";
import { InjectClient } from "./inject.js";
import { logOf, writeTo } from "./logger.js";
import { addOnlyRoute, addRoutes } from "./routes.js";

const DEFAULT_MAX_CPU = 5000;

export interface MountOptions extends Omit<WorkerOptions, "outerRoutes"> {
  /** The application exists for this site alone, and has no hooks or routes of its own. */
  readonly isAlone?: boolean;
  /** Takes the place of the application's logger, and of each request's. */
  readonly logger?: FastifyBaseLogger;
}

/** Serves a site from a Fastify context, which must be encapsulated. It runs `init_by_lua`, but not `init_worker`. */
export function mountSite(app: FastifyInstance, site: Site, options: MountOptions): SiteHandler {
  const { isAlone = false, runtime = {}, logger } = options;
  const mount = encodeUtf8(app.prefix.replace(/\/$/, ""));
  const log = runtime.log ? undefined : logOf(logger ?? app.log);
  const worker = createWorker(site, {
    dev: options.dev,
    zones: options.zones,
    counts: options.counts,
    runtime: { log, ...runtime, limits: { maxCpu: DEFAULT_MAX_CPU, ...runtime.limits } },
    outerRoutes: isAlone ? undefined : outerRoutesOf(app, mount),
  });
  const handler = new SiteHandler(worker);
  const onRequest = (request: FastifyRequest, reply: FastifyReply): void => {
    const client = clientOf(new FastifyIncoming(request, reply, mount, isAlone, log && (logger ?? request.log)));
    if (!client) return void reply.hijack();
    if (!isAlone && !(client instanceof InjectClient)) handler.borrow(client.endpoints);
    client.waitForTurn(() => serve(handler, client, reply));
  };
  try {
    if (isAlone) addOnlyRoute(app, onRequest);
    else addRoutes(app, site, (path) => handler.resolve(path, mount), onRequest);
    worker.init();
  } catch (error) {
    worker.destroy();
    throw error;
  }
  return handler;
}

function serve(handler: SiteHandler, client: HttpClient, reply: FastifyReply): void {
  // Fastify's `handlerTimeout` may have answered a request that waited for its turn.
  if (reply.sent) return;
  if (handler.isClosed) return void reply.code(503).send();
  const outlet = handler.accept(client);
  if (!outlet) return reply.callNotFound();
  reply.hijack();
  handler.start(client, outlet);
}

/** Undefined for an HTTP/2 stream that was reset while the application's hooks ran. */
function clientOf(incoming: Incoming): HttpClient | undefined {
  const { raw } = incoming;
  if (raw.httpVersionMajor === 2 && "stream" in raw) {
    const { session } = raw.stream as Http2Stream;
    return session && new Http2Client(incoming, Http2Connection.of(session));
  }
  const { socket } = raw;
  if (socket instanceof Duplex) return new Http1Client(incoming, Http1Connection.of(socket));
  return new InjectClient(incoming, new Connection(socket));
}

class FastifyIncoming implements Incoming {
  readonly raw: Incoming["raw"];
  readonly response: Incoming["response"];
  readonly url: Bytes;
  readonly routedUrl: Bytes | undefined;
  readonly headers: Bytes[];
  readonly body: Readable;
  readonly preset: Incoming["preset"];

  constructor(
    private readonly request: FastifyRequest,
    reply: FastifyReply,
    readonly mount: Bytes,
    isAlone: boolean,
    private readonly logger: FastifyBaseLogger | undefined,
  ) {
    this.raw = request.raw;
    this.response = reply.raw;
    this.url = request.originalUrl;
    this.routedUrl = isAlone || request.url === this.url ? undefined : request.url;
    this.headers = isAlone ? request.raw.rawHeaders : headersAfterHooks(request);
    this.body = request.body instanceof Readable ? request.body : request.raw;
    this.preset = isAlone ? undefined : reply.getHeaders();
  }

  log(level: LogLevel, message: Bytes): boolean {
    const { logger, request } = this;
    if (logger) writeTo(logger, level, message, logger === request.log ? {} : { reqId: request.id });
    return logger !== undefined;
  }
}

/** The headers as they were sent, with what the application's hooks have added, changed or removed. */
function headersAfterHooks({ raw, headers: current }: FastifyRequest): Bytes[] {
  const headers = new HeaderList(raw.rawHeaders);
  for (let index = 0; index < raw.rawHeaders.length; index += 2) {
    const name = raw.rawHeaders[index];
    if (current[name.toLowerCase()] === undefined) headers.delete(name);
  }
  for (const name in current) {
    const value = current[name];
    if (value === undefined || name === "content-type") continue;
    const text = typeof value === "string" ? value : [value].flat().join(", ");
    const sent = headers.getAll(name);
    // Of a repeated header, Node keeps the first or joins them all.
    if (text === sent[0] || text === sent.join(name === "cookie" ? "; " : ", ")) continue;
    headers.set(name, /[^\0-\xff]/.test(text) ? encodeUtf8(text) : text);
  }
  if (typeof current[":authority"] === "string" && !headers.has("host")) headers.add("host", current[":authority"]);
  return [...headers.raw];
}
