import { Readable } from "node:stream";
import type { FastifyBaseLogger, FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { LogLevel } from "../../runtime/request/log.js";
import { HeaderList } from "../../runtime/request/header-list.js";
import { type Bytes, encodeUtf8 } from "../../runtime/vm/index.js";
import type { Site } from "../config/site.js";
import { Engine, type EngineOptions } from "../pipeline/engine.js";
import type { Arrival } from "../pipeline/http/http-client.js";
import { Reception } from "../pipeline/http/reception.js";
import { logOf, writeTo } from "./logger.js";
import { addRoutes } from "./routes.js";
import { surroundingsOf } from "./surroundings.js";

const DEFAULT_MAX_CPU = 5000;

export interface MountOptions extends Omit<EngineOptions, "surroundings"> {
  /** The application exists for this site alone, and has no hooks or routes of its own. */
  readonly isAlone?: boolean;
  /** Takes the place of the application's logger, and of each request's. */
  readonly logger?: FastifyBaseLogger;
}

/** Serves a site from a Fastify context, which must be encapsulated. It runs `init_by_lua`, but not `init_worker`. */
export function mountSite(app: FastifyInstance, site: Site, options: MountOptions): Reception {
  const { isAlone = false, runtime = {}, logger } = options;
  const mount = encodeUtf8(app.prefix.replace(/\/$/, ""));
  const log = runtime.log ? undefined : logOf(logger ?? app.log);
  const engine = new Engine(site, {
    dev: options.dev,
    runtime: { log, ...runtime, limits: { maxCpu: DEFAULT_MAX_CPU, ...runtime.limits } },
    surroundings: isAlone ? undefined : surroundingsOf(app, mount),
  });
  const reception = new Reception(engine);
  try {
    addRoutes(app, site, isAlone, (request, reply) => {
      const admitted = reception.admit(
        new FastifyArrival(request, reply, mount, isAlone, log && (logger ?? request.log)),
      );
      if (!admitted) return reply.callNotFound();
      reply.hijack();
      reception.start(admitted.exchange, admitted.refusal);
    });
    engine.init();
  } catch (error) {
    engine.destroy();
    throw error;
  }
  return reception;
}

class FastifyArrival implements Arrival {
  readonly raw: Arrival["raw"];
  readonly response: Arrival["response"];
  readonly url: Bytes;
  readonly headers: Bytes[];
  readonly body: Readable;
  readonly preset: Arrival["preset"];

  constructor(
    private readonly request: FastifyRequest,
    reply: FastifyReply,
    readonly mount: Bytes,
    isAlone: boolean,
    private readonly logger: FastifyBaseLogger | undefined,
  ) {
    this.raw = request.raw;
    this.response = reply.raw;
    this.url = isAlone ? request.originalUrl : request.url;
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
