import type { Bytes } from "../../../runtime/vm/index.js";
import type { Location, Pattern, Server } from "../../config/site.js";
import type { Exchange } from "../exchange.js";
import { matches } from "./patterns.js";
import { RouteTree } from "./routes.js";

/** One level's locations, arranged for the search. */
class LocationIndex {
  readonly exact = new Map<Bytes, Location>();
  readonly routes = new RouteTree();
  /** The longest first. */
  readonly prefixes: (readonly [Bytes, Location])[] = [];
  readonly patterns: (readonly [Pattern, Location])[] = [];
  /** A proxied `/a/` also answers `/a`, with a redirect. */
  readonly redirected = new Map<Bytes, Location>();

  constructor(locations: readonly Location[]) {
    for (const location of locations) {
      const { match } = location;
      if (match.kind === "regex") this.patterns.push([match.pattern, location]);
      else if (match.kind === "route") this.routes.add(match.path, location);
      else if (match.kind === "exact") this.exact.set(match.path, location);
      else if (match.kind !== "named") this.prefixes.push([match.path, location]);
      const path = slashRedirectOf(location);
      if (path) this.redirected.set(path.slice(0, -1), location);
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

/** The location's path, if a request for that path without its final slash is redirected there. */
export function slashRedirectOf({ match, content }: Location): Bytes | undefined {
  return content?.kind === "proxy" && match.kind !== "regex" && match.path.endsWith("/") ? match.path : undefined;
}

/** nginx's search. Given an exchange, it sets the captures and route parameters there. */
export function findLocation(locations: readonly Location[], uri: Bytes, exchange?: Exchange): Location | undefined {
  if (locations.length === 0) return undefined;
  const index = indexOf(locations);
  const whole = index.exact.get(uri) ?? index.routes.find(uri, exchange) ?? index.redirected.get(uri);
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

export const findNamedLocation = (server: Server, name: Bytes): Location | undefined =>
  server.locations.find(({ match }) => match.kind === "named" && match.path === name);

/** Whether the server has something to say to a path that no location matches. */
export const servesAnyPath = ({ settings, script }: Server): boolean =>
  settings.root !== undefined || settings.server_rewrite_by_lua !== undefined || script.length > 0;

/** Whether a client's request for the path is the server's to answer, rather than the surrounding application's. */
export const servesClients = (server: Server, uri: Bytes): boolean =>
  servesAnyPath(server) || findLocation(server.locations, uri)?.settings.internal === false;
