import type { Socket } from "node:net";
import Fastify, { type FastifyInstance, type FastifyServerOptions } from "fastify";
import { logToStandardError } from "../../../runtime/stdlib/io/log/index.js";
import { encodeUtf8 } from "../../../runtime/vm/index.js";
import { addToCount } from "../../core/connection-counts.js";
import type { Site } from "../../core/site/site.js";
import type { Worker } from "../../core/worker.js";
import { errorLogOf } from "../../modules/index.js";
import type { Connection } from "../connection.js";
import { SiteListener } from "../listener.js";
import type { SiteHandler } from "../site-handler.js";
import { type MountOptions, mountSite } from "./mount.js";

export interface ApplicationOptions extends Pick<MountOptions, "runtime" | "zones" | "counts" | "dev" | "modules"> {
  /** Fastify's logger, for a site with no `error_log`. By default it writes to standard error. */
  readonly logger?: FastifyServerOptions["logger"];
}

/** A request may be on its way to an idle connection, which is therefore given this long before it is closed. */
const IDLE_GRACE = 500;

/** No route here has a schema, and loading the compilers would nearly double the start-up time. */
function noCompiler(): never {
  throw new Error("the site's own application compiles no schemas");
}

const LEAN = { schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } } };

const DEFAULT_LOGGER = { level: "info", stream: { write: (line: string) => logToStandardError(encodeUtf8(line)) } };

/**
 * Hosts a site in a Fastify application of its own, and runs `init_by_lua`. Whoever listens on its addresses calls
 * `worker.initWorker()`, and passes the sockets in.
 */
export async function createApplication(site: Site, options: ApplicationOptions = {}): Promise<Application> {
  const needsLogger = errorLogOf(site).length === 0 && !options.runtime?.log;
  // An application with a logger times and labels every request, though few log. So the logger is another's.
  const logger = needsLogger ? Fastify({ ...LEAN, logger: options.logger ?? DEFAULT_LOGGER }).log : undefined;
  const fastify = Fastify({
    ...LEAN,
    // Fastify's router would refuse some paths that nginx serves, and has only one route to find.
    rewriteUrl: () => "/",
    return503OnClosing: false,
  });
  const listeners = site.listeners.map((config) => new SiteListener(config, fastify.routing));
  const handler = mountSite(fastify, site, { ...options, logger });
  await fastify.ready();
  for (const listener of listeners) listener.open();
  return new Application(handler, fastify, listeners);
}

export class Application {
  private readonly connections = new Set<Connection>();
  private closing: Promise<void> | undefined = undefined;
  private onEmpty: (() => void) | undefined = undefined;

  constructor(
    private readonly handler: SiteHandler,
    private readonly fastify: FastifyInstance,
    private readonly listeners: readonly SiteListener[],
  ) {
    this.worker.countUnfinishedHeads = () => [...this.connections].filter(({ isReadingHead }) => isReadingHead).length;
  }

  get worker(): Worker {
    return this.handler.worker;
  }

  get site(): Site {
    return this.worker.site;
  }

  /** Serves a socket that was accepted, with `allowHalfOpen`, at the address of `site.listeners[listener]`. */
  accept(listener: number, socket: Socket): void {
    this.listeners[listener].accept(socket, this.worker, (connection) => {
      const forget = () => {
        if (!this.connections.delete(connection)) return;
        addToCount(this.worker.counts, "connections", -1);
        if (this.connections.size === 0) this.onEmpty?.();
      };
      this.connections.add(connection);
      addToCount(this.worker.counts, "connections", 1);
      connection.socket.once("close", forget);
      return forget;
    });
  }

  /** Answers the requests that are under way or arriving, lets running timers finish, and releases everything. */
  close(): Promise<void> {
    return (this.closing ??= this.drain());
  }

  /** For a deadline: logs and ends what is under way, and lets the worker exit. `destroy` must follow. */
  cutOff(): Promise<void> {
    return this.handler.cutOff();
  }

  /** Cuts every connection and releases everything at once, so that `close` no longer waits. */
  destroy(): void {
    this.handler.destroy();
    for (const { socket } of this.connections) socket.destroy();
    for (const listener of this.listeners) listener.close();
  }

  private async drain(): Promise<void> {
    this.handler.drain();
    // As in nginx, pending timers fire now, whatever the requests are doing.
    this.worker.runtime.timers.firePrematurely();
    const lastRead = new Map<Connection, number>();
    const closeIdle = () => {
      for (const connection of this.connections) {
        const { socket, isIdle } = connection;
        if (isIdle && lastRead.get(connection) === socket.bytesRead) connection.closeIdle();
        lastRead.set(connection, isIdle ? socket.bytesRead : -1);
      }
    };
    closeIdle();
    const timer = setInterval(closeIdle, IDLE_GRACE);
    if (this.connections.size > 0) await new Promise<void>((resolve) => (this.onEmpty = resolve));
    clearInterval(timer);
    for (const listener of this.listeners) listener.close();
    await this.handler.close();
    await this.fastify.close();
  }
}
