// A site in someone's application, among that one's hooks and routes.

import { isIP } from "node:net";
import type { FastifyInstance, FastifyReply, FastifyRequest, onSendHookHandler } from "fastify";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import type { Site } from "../../core/site/site.js";
import { plainAddress } from "../connection.js";
import { Http1Client } from "../http1/client.js";
import type { HttpClient } from "../client.js";
import type { SiteHandler } from "../site-handler.js";
import { outerRoutesOf } from "./captures.js";
import { errorHandlerFor } from "./errors.js";
import { HookedIncoming } from "./hooked-incoming.js";
import { InjectClient } from "./inject.js";
import { clientOf, type MountOptions, startWorker } from "./mount.js";
import type { Prefix } from "./prefix.js";
import { ReplyOutlet } from "./reply-outlet.js";
import { beforeParsing, takeBodiesRaw } from "./request-body.js";
import { addRoutes } from "./routes.js";
import { adoptUpgrade, watchUpgrades } from "./upgrades.js";

/** Not a WeakMap, which would carry every request into V8's old generation, since an outlet leads back to its key. */
const OUTLET = Symbol("outlet");

const outletOf = (request: FastifyRequest) => request.getDecorator<ReplyOutlet | null>(OUTLET) ?? undefined;

/** The last `onSend` hook. Where the outlet writes the response, Fastify is not told to go on. */
const afterSending: onSendHookHandler = (request, _reply, payload, done) => {
  const outlet = outletOf(request);
  if (outlet?.delivery.receive(payload)) return;
  outlet?.giveWay();
  done();
};

/** Serves a site from a Fastify context, which must be encapsulated. It runs `init_by_lua`, but not `init_worker`. */
export function embedSite(app: FastifyInstance, site: Site, prefix: Prefix, options: MountOptions): SiteHandler {
  return startWorker(app.log, site, { ...options, outerRoutes: outerRoutesOf(app) }, (handler, isLogged) => {
    const onRequest = (request: FastifyRequest, reply: FastifyReply): void => {
      if (!request.raw.socket)
        throw new Error("fengari-resty does not support injectWS: connect to a listening server");
      const incoming = new HookedIncoming(request, reply, prefix, isLogged);
      const client = clientOf(incoming);
      if (!client) return void reply.hijack();
      if (!(client instanceof InjectClient)) handler.borrow(client.endpoints);
      if (client instanceof Http1Client) adoptUpgrade(client);
      client.waitForTurn(() => serve(handler, client, incoming));
    };
    const errorHandler = errorHandlerFor(app, outletOf, options.dev ?? false);
    app.decorateRequest(OUTLET, null);
    takeBodiesRaw(app);
    watchUpgrades(app);
    const resolve = (path: Bytes) => handler.resolve(path, (normalised) => prefix.mountOf(normalised)?.path);
    const own = { preParsing: beforeParsing, onSend: afterSending, errorHandler, handler: onRequest };
    addRoutes(app, site, prefix, resolve, own);
  });
}

function serve(handler: SiteHandler, client: HttpClient, { request, reply, parameters }: HookedIncoming): void {
  // Fastify's `handlerTimeout` may have answered a request that waited for its turn.
  if (reply.sent) return;
  if (handler.isClosed) return void reply.code(503).send();
  const outlet = handler.accept(client, (inner) => new ReplyOutlet(inner, reply, client instanceof Http1Client));
  if (!outlet) return reply.callNotFound();
  const { exchange } = outlet;
  request.setDecorator(OUTLET, exchange.outlet);
  for (const [name, value] of parameters) (exchange.variables ??= new Map()).set(name, value);
  followTrustedProxy(exchange, request);
  handler.start(client, outlet);
}

function followTrustedProxy(exchange: Exchange, { ips }: FastifyRequest): void {
  const address = ips && ips.length > 1 ? plainAddress(ips.at(-1)) : "";
  if (isIP(address)) exchange.remote = { remoteAddress: address, remotePort: undefined };
}
