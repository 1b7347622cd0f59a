// The Fastify routes that lead to a site. They only hand the request over: nginx's rules then choose the location.

import { METHODS } from "node:http";
import type { FastifyInstance, FastifyReply, FastifyRequest, preParsingHookHandler } from "fastify";
import { splitTarget } from "../../../runtime/request/query.js";
import { type Bytes, decodeUtf8, encodeUtf8 } from "../../../runtime/vm/index.js";
import { PARAMETER } from "../../config/folder.js";
import type { Location, Site } from "../../config/site.js";
import { servesClients } from "../../pipeline/routing/locations.js";
import { belowMount, normalisePath } from "../../pipeline/routing/paths.js";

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

  const route = { handler, preParsing: tolerateAnyType, exposeHeadRoute: false };
  const prefix = app.prefix.replace(/\/$/, "");
  for (const url of new Set(site.servers.flatMap((server) => server.locations).flatMap(urlsOf))) {
    // The application's own routes keep their methods.
    const free = methods.filter((method) => !app.hasRoute({ method, url: prefix + url }));
    if (free.length > 0 && url !== "/*") app.route({ ...route, method: free, url });
  }
  // The rest: what only a pattern matches, and paths that match once they are normalised. The constraint leaves
  // room for another catch-all, the application's or another site's.
  const constraints = { [addConstraint(app, (url) => wants(site, encodeUtf8(prefix), url))]: "wanted" };
  app.route({ ...route, method: methods, url: "/*", constraints });
}

/** Gives the name of a new route constraint, which is met by the URLs that pass the test. */
function addConstraint(app: FastifyInstance, test: (url: string) => boolean): string {
  let serial = 1;
  while (app.hasConstraintStrategy(`resty${serial}`)) serial++;
  app.addConstraintStrategy({
    name: `resty${serial}`,
    storage() {
      const handlers = new Map();
      return { get: (key) => handlers.get(key) ?? null, set: (key, value) => void handlers.set(key, value) };
    },
    deriveConstraint: ({ url = "" }) => (test(url) ? "wanted" : "unwanted"),
  });
  return `resty${serial}`;
}

function wants({ servers, settings }: Site, mount: Bytes, url: string): boolean {
  const path = normalisePath(splitTarget(url)[0], settings.merge_slashes);
  const uri = path === undefined ? undefined : belowMount(path, mount);
  try {
    return uri !== undefined && servers.some((server) => servesClients(server, uri));
  } catch {
    // A pattern has run away. It does so again inside the site, which reports it.
    return true;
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
