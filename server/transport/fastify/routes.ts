// The Fastify routes that lead to a site. They only hand the request over: nginx's rules then choose the location.

import { type IncomingMessage, METHODS } from "node:http";
import type { FastifyInstance, FastifyReply, FastifyRequest, preParsingHookHandler, RouteOptions } from "fastify";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { type Location, ROUTE_PARAMETER, type Site } from "../../core/site/site.js";
import { Normaliser, restoreUrl, WANTED } from "./normalisation.js";
import { type RouteKind, RouteTable } from "./route-table.js";

type Handler = (request: FastifyRequest, reply: FastifyReply) => void;

const WELL_FORMED_TYPE = /^[\w.+-]+\/[\w.+-]+(?:; ?[\w-]+=[\w.+-]+)*$/;

/** Fastify answers 415 to a type that it cannot parse. Lua reads the headers as they were sent, and is not misled. */
const tolerateAnyType: preParsingHookHandler = ({ raw: { headers, method } }, _reply, payload, done) => {
  const type = headers["content-type"];
  if (type === undefined ? method === "QUERY" : !WELL_FORMED_TYPE.test(type)) {
    headers["content-type"] = "application/octet-stream";
  }
  done(null, payload);
};

const ALL_METHODS = METHODS.filter((method) => method !== "CONNECT");

/** For an application that exists for the site alone, and rewrites every URL to "/". */
export function addOnlyRoute(app: FastifyInstance, handler: Handler): void {
  // To Fastify no method has a body here, so it leaves them all alone.
  for (const method of ALL_METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  app.route({ method: ALL_METHODS, url: "/", handler });
}

/** `resolve` gives a path's normalised form, if the site serves it. */
export function addRoutes(
  app: FastifyInstance,
  site: Site,
  resolve: (path: Bytes) => Bytes | undefined,
  handler: Handler,
): void {
  for (const method of ALL_METHODS) {
    if (!app.supportedMethods.includes(method)) app.addHttpMethod(method, { hasBody: true });
  }
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, payload, done) => done(null, payload));

  const table = new RouteTable(app);
  const constraint = unusedConstraint(app);
  const normaliser = new Normaliser(table, constraint, resolve);
  addConstraint(app, constraint, (request) => normaliser.derive(request));
  const options: Omit<RouteOptions, "method" | "url"> = {
    exposeHeadRoute: false,
    preParsing: tolerateAnyType,
    // Fastify calls this between choosing the route and running the hooks.
    childLoggerFactory(logger, bindings, loggerOptions, raw) {
      restoreUrl(raw);
      return app.childLoggerFactory(logger, bindings, loggerOptions, raw);
    },
    handler: (request, reply) => (normaliser.admits(request.raw) ? handler(request, reply) : reply.callNotFound()),
  };

  const prefix = app.prefix.replace(/\/$/, "");
  for (const location of site.servers.flatMap((server) => server.locations)) {
    const url = urlOf(location);
    if (url === undefined || url === "/*") continue;
    // The application's own routes keep their methods.
    const methods = ALL_METHODS.filter((method) => !app.hasRoute({ method, url: prefix + url }));
    if (methods.length > 0) app.route({ ...options, method: methods, url });
    const route = { pattern: prefix + url, methods };
    table.add(route.pattern, route, kindOf(location));
    if (url === "/" && prefix !== "") table.add(prefix, route, "exact");
  }
  // The rest: what only a pattern matches, and paths that match once they are normalised. The constraint leaves
  // room for another catch-all, the application's or another site's.
  app.route({ ...options, method: ALL_METHODS, url: "/*", constraints: { [constraint]: WANTED } });
  table.add(`${prefix}/*`, { pattern: `${prefix}/*`, methods: ALL_METHODS }, "prefix");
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
  const segments = url.split("/").map((segment, index) => {
    const parameter = ROUTE_PARAMETER.exec(segment);
    return parameter ? (parameter[1] ? "*" : `:segment${index}`) : segment;
  });
  return segments.join("/");
}
