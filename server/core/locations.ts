import type { Bytes } from "../../runtime/vm/index.js";
import type { Pattern } from "../config/reading.js";
import type { Exchange } from "./exchange.js";
import { matches } from "./patterns.js";
import { Routes } from "./routes.js";
import type { Location, Server } from "./site/site.js";
import type { Worker } from "./worker.js";

/** One level's locations, arranged for the search. */
class LocationIndex {
  readonly exact = new Map<Bytes, Location>();
  readonly routes: Routes | undefined = undefined;
  /** The longest first. */
  readonly prefixes: (readonly [Bytes, Location])[] = [];
  readonly patterns: (readonly [Pattern, Location])[] = [];
  readonly redirected = new Map<Bytes, Location>();

  constructor(locations: readonly Location[]) {
    for (const location of locations) {
      const { match } = location;
      if (match.kind === "regex") this.patterns.push([match.pattern, location]);
      else if (match.kind === "route") (this.routes ??= new Routes()).add(match.path, location);
      else if (match.kind === "exact") this.exact.set(match.path, location);
      else if (match.kind !== "named") this.prefixes.push([match.path, location]);
      const path = redirectedPathOf(location);
      if (path !== undefined) this.redirected.set(path, location);
    }
    this.prefixes.sort(([one], [other]) => other.length - one.length);
    for (const [path] of this.prefixes) this.redirected.delete(path);
  }
}

const indexes = new WeakMap<readonly Location[], LocationIndex>();

function indexOf(locations: readonly Location[]): LocationIndex {
  let index = indexes.get(locations);
  if (!index) indexes.set(locations, (index = new LocationIndex(locations)));
  return index;
}

/** The location's path without its final slash, if a request for that is redirected to the location. */
export function redirectedPathOf({ match, settings }: Location): Bytes | undefined {
  if (!settings.content?.redirectsToSlash || match.kind === "regex") return undefined;
  return match.path.endsWith("/") ? match.path.slice(0, -1) : undefined;
}

/** nginx's search. Given an exchange, it sets the captures and route parameters there. */
export function findLocation(locations: readonly Location[], uri: Bytes, exchange?: Exchange): Location | undefined {
  if (locations.length === 0) return undefined;
  const index = indexOf(locations);
  const whole = index.exact.get(uri) ?? index.routes?.find(uri, exchange) ?? index.redirected.get(uri);
  if (whole) return whole;

  let longest: Location | undefined;
  for (const [path, location] of index.prefixes) {
    if (!uri.startsWith(path)) continue;
    longest = findLocation(location.locations, uri, exchange) ?? location;
    const isSettled = longest.match.kind === "exact" || longest.match.kind === "regex";
    if (isSettled || location.match.kind === "preferred") return longest;
    break;
  }
  for (const [pattern, location] of index.patterns) {
    if (matches(pattern, uri, exchange)) return findLocation(location.locations, uri, exchange) ?? location;
  }
  return longest;
}

/** Whether the server has something to say to a path that no location matches. */
export function servesAnyPath(worker: Worker, server: Server): boolean {
  const pipeline = worker.pipelineFor(server.settings);
  return pipeline.has("serverRewrite") || pipeline.has("precontent") || pipeline.has("content");
}

/** Whether a client's request for the path is the server's to answer, rather than the surrounding application's. */
export function servesClients(worker: Worker, server: Server, uri: Bytes): boolean {
  return servesAnyPath(worker, server) || findLocation(server.locations, uri)?.settings.internal === false;
}
