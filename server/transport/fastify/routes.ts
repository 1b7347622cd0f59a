// The Fastify routes that lead to a site. They only hand the request over: nginx's rules then choose the location.

import type { IncomingMessage } from "node:http";
import type {
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  onSendHookHandler,
  preParsingHookHandler,
  RouteOptions,
} from "fastify";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { type Location, ROUTE_PARAMETER, type Site } from "../../core/site/site.js";
import { Normaliser, restoreRequest, WANTED } from "./normalisation.js";
import type { Prefix } from "./prefix.js";
import { type RouteKind, RouteTable } from "./route-table.js";
import { isUpgrade } from "./upgrades.js";

type Handler = (request: FastifyRequest, reply: FastifyReply) => void;

/** A site's handler, and the hooks that must come after all of the application's. */
export interface OwnHooks {
  readonly preParsing: preParsingHookHandler;
  readonly onSend: onSendHookHandler;
  readonly errorHandler: RouteOptions["errorHandler"];
  readonly handler: Handler;
}

/** `resolve` gives a path's normalised form, if the site serves it. */
export function addRoutes(
  app: FastifyInstance,
  site: Site,
  prefix: Prefix,
  resolve: (path: Bytes) => Bytes | undefined,
  own: OwnHooks,
): void {
  const table = new RouteTable(app);
  const constraint = unusedConstraint(app);
  const normaliser = new Normaliser(table, constraint, prefix, resolve);
  addConstraint(app, constraint, (request) => normaliser.derive(request));
  const handler: Handler = (request, reply) =>
    normaliser.admits(request.raw) ? own.handler(request, reply) : reply.callNotFound();
  const options: Omit<RouteOptions, "method" | "url"> = {
    exposeHeadRoute: false,
    // Fastify calls this between choosing the route and running the hooks.
    childLoggerFactory(logger, bindings, loggerOptions, raw) {
      restoreRequest(raw);
      return app.childLoggerFactory(logger, bindings, loggerOptions, raw);
    },
    handler,
  };
  // This runs after the application's own `onRoute` hooks, which add to a route's hooks and wrap its handler.
  app.addHook("onRoute", (route) => {
    const wrapped = route.handler;
    route.preParsing = [route.preParsing ?? [], own.preParsing].flat();
    route.onSend = [route.onSend ?? [], own.onSend].flat();
    route.errorHandler ??= own.errorHandler;
    // @fastify/websocket would answer an upgrade in the site's place.
    route.handler = (request, reply) => (isUpgrade(request.raw) ? handler : wrapped).call(app, request, reply);
  });

  const added = new Set<string>();
  const add = (url: string, kind: RouteKind): void => {
    if (added.has(url)) return;
    added.add(url);
    const pattern = prefix.pattern + url;
    const isRoot = url === "/" && prefix.pattern !== "";
    // A constraint leaves room for a route of the application's or of another site's, whenever that is declared.
    const constraints = isRoot || url === "/*" ? { [constraint]: WANTED } : undefined;
    // The application's own routes keep their methods.
    const methods = table.methods.filter((method) => constraints || !app.hasRoute({ method, url: pattern }));
    if (methods.length > 0) app.route({ ...options, method: methods, url, constraints });
    const route = { pattern, url, methods };
    table.add(pattern, route, kind);
    if (isRoot) table.add(prefix.pattern, route, kind);
  };
  for (const location of site.servers.flatMap((server) => server.locations)) {
    const url = urlOf(location);
    if (url !== undefined && url !== "/*") add(url, kindOf(location));
  }
  // The rest: what only a pattern matches, and paths that match once they are normalised.
  add("/*", "prefix");
}

function unusedConstraint(app: FastifyInstance): string {
  let serial = 1;
  while (app.hasConstraintStrategy(`resty${serial}`)) serial++;
  return `resty${serial}`;
}

function addConstraint(app: FastifyInstance, name: string, derive: (request: IncomingMessage) => string): void {
  app.addConstraintStrategy({
    name,
    storage() {
      const handlers = new Map();
      return { get: (key) => handlers.get(key) ?? null, set: (key, value) => void handlers.set(key, value) };
    },
    deriveConstraint: derive,
  });
}

function kindOf({ match }: Location): RouteKind {
  if (match.kind === "route") return "parameters";
  return match.kind === "exact" ? "exact" : "prefix";
}

function urlOf({ match, settings, locations }: Location): string | undefined {
  if (match.kind === "regex" || match.path[0] !== "/" || (settings.internal && locations.length === 0))
    return undefined;
  const path = decodeUtf8(match.path);
  if (/[*%?#]/.test(path)) return undefined;
  const url = path.replaceAll(":", "::");
  if (match.kind === "exact") return url;
  if (match.kind !== "route") return `${url}*`;
  const segments = url.split("/").map((segment) => {
    const [, dots, name] = ROUTE_PARAMETER.exec(segment) ?? [];
    // To Fastify a hyphen ends the name.
    return name === undefined ? segment : dots ? "*" : `:${name.replaceAll("-", "_")}`;
  });
  return segments.join("/");
}
