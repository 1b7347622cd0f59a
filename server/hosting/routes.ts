// The Fastify routes that lead to a site. They only hand the request over: nginx's rules then choose the location.

import { METHODS } from "node:http";
import type { FastifyInstance, FastifyReply, FastifyRequest, preParsingHookHandler } from "fastify";
import { decodeUtf8 } from "../../runtime/vm/index.js";
import { PARAMETER } from "../config/folder.js";
import type { Location, Site } from "../config/site.js";
import { servesAnyPath } from "../pipeline/routing/locations.js";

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

export function addRoutes(app: FastifyInstance, site: Site, isAlone: boolean, handler: Handler): void {
  const methods = METHODS.filter((method) => method !== "CONNECT");
  if (isAlone) {
    // To Fastify no method has a body here, so it leaves them all alone.
    for (const method of methods) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
    return void app.route({ method: methods, url: "/", handler });
  }
  for (const method of methods)
    if (!app.supportedMethods.includes(method)) app.addHttpMethod(method, { hasBody: true });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, payload, done) => done(null, payload));

  /** The application's own routes keep their methods. False if it has left none. */
  const add = (url: string, wanted: readonly string[]): boolean => {
    const whole = app.prefix.replace(/\/$/, "") + url;
    const free = wanted.filter((method) => !app.hasRoute({ method, url: whole }));
    if (free.length > 0) app.route({ method: free, url, handler, preParsing: tolerateAnyType, exposeHeadRoute: false });
    return free.length > 0;
  };
  const locations = site.servers.flatMap((server) => server.locations);
  for (const url of new Set(locations.flatMap(urlsOf))) add(url, methods);

  // The rest: what only a pattern matches, and paths that match once they are normalised.
  const isNeeded = site.servers.some(servesAnyPath) || locations.some(({ match }) => match.kind === "regex");
  const url = app.prefix === "" ? "*" : "/*";
  // A CORS plugin claims `OPTIONS *` for itself.
  if (!add(url, isNeeded ? methods : methods.filter((method) => method !== "OPTIONS")) && isNeeded) {
    if (locations.some((location) => urlsOf(location).includes("/*"))) return;
    throw new Error(`fengari-resty needs the route "${app.prefix}/*", which is taken: register it with another prefix`);
  }
}

function urlsOf({ match, settings, locations }: Location): string[] {
  if (match.kind === "regex" || match.path[0] !== "/" || (settings.internal && locations.length === 0)) return [];
  const path = decodeUtf8(match.path);
  if (/[*%?#]/.test(path)) return [];
  const url = path.replaceAll(":", "::");
  if (match.kind === "exact") return [url];
  if (match.kind !== "route") return [`${url}*`];
  const segments = url.split("/").map((segment, index) => {
    const parameter = PARAMETER.exec(segment);
    return parameter ? (parameter[1] ? "*" : `:segment${index}`) : segment;
  });
  return [segments.join("/")];
}
