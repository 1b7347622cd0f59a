import type { FastifyInstance } from "fastify";
import FindMyWay from "find-my-way";

/** One of the routes that lead to a site. */
export interface Route {
  /** As Fastify's router has it, with the prefix. */
  readonly pattern: string;
  /** The part after the prefix. */
  readonly url: string;
  /** Those that are not the application's own. */
  readonly methods: readonly string[];
}

export type RouteKind = "exact" | "parameters" | "prefix";

type Router = FindMyWay.Instance<FindMyWay.HTTPVersion.V1>;

interface RouterOptions {
  readonly caseSensitive?: boolean;
  readonly ignoreDuplicateSlashes?: boolean;
  readonly ignoreTrailingSlash?: boolean;
  readonly maxParamLength?: number;
  readonly useSemicolonDelimiter?: boolean;
}

const PARAMETERS = /(?<=\/):\w+(?=\/|$)/g;
/** Deeper than any route of fixed segments and parameters, so that only a wildcard takes it. */
const DEEP_PATH = "-/".repeat(32) + "-";

const ignore = () => {};
const newRouter = (options: RouterOptions): Router => FindMyWay({ ...options, querystringParser: ignore });

function add(router: Router, pattern: string, route: Route): void {
  if (!router.hasRoute("GET", pattern)) router.on("GET", pattern, ignore, route);
}

/** A site's routes, for asking where a URL leads. Fastify's own router does not say which route it has found. */
export class RouteTable {
  readonly splitsAtSemicolon: boolean;
  /** Those that Fastify knows. The site adds none, since the application's `all` would get them too. */
  readonly methods: readonly string[];
  /** Matches as the application's router does. */
  private readonly lenient: Router;
  /** These two match as the site does: byte for byte, and a whole path before any prefix. */
  private readonly whole = newRouter({ maxParamLength: Infinity });
  private readonly prefixes = newRouter({ maxParamLength: Infinity });

  /** With its default options, the application's router can differ from the site only over parameters. */
  private readonly isStrict: boolean;
  private hasParameters = false;
  private readonly exactPaths = new Set<string>();

  constructor(private readonly app: FastifyInstance) {
    const config = app.initialConfig as RouterOptions & { routerOptions?: RouterOptions };
    const { caseSensitive, ignoreDuplicateSlashes, ignoreTrailingSlash, maxParamLength, useSemicolonDelimiter } =
      config.routerOptions ?? config;
    this.methods = app.supportedMethods;
    this.splitsAtSemicolon = useSemicolonDelimiter === true;
    this.isStrict =
      caseSensitive !== false && !ignoreDuplicateSlashes && !ignoreTrailingSlash && !useSemicolonDelimiter;
    this.lenient = newRouter({
      caseSensitive,
      ignoreDuplicateSlashes,
      ignoreTrailingSlash,
      maxParamLength,
      useSemicolonDelimiter,
    });
  }

  add(pattern: string, route: Route, kind: RouteKind): void {
    if (route.methods.length > 0) add(this.lenient, pattern, route);
    if (pattern.search(PARAMETERS) >= 0) this.hasParameters = true;
    else if (kind === "exact") this.exactPaths.add(pattern);
    // To Fastify a parameter may be empty.
    if (kind === "prefix") add(this.prefixes, pattern, route);
    else add(this.whole, pattern.replace(PARAMETERS, "$&([\\s\\S]+)"), route);
  }

  /** The route of the location that a normalised URL leads to. */
  intended(url: string): Route | undefined {
    return (this.whole.find("GET", url) ?? this.prefixes.find("GET", url))?.store;
  }

  /** Whether Fastify would choose that route, if the application had none of its own. */
  isRoutedRight(path: string): boolean {
    if (this.isStrict && (!this.hasParameters || this.exactPaths.has(path))) return true;
    return (this.lenient.find("GET", path)?.store as Route | undefined)?.pattern === this.intended(path)?.pattern;
  }

  /** Whether the path is the prefix itself, and the application has declared a route for that. */
  yieldsRoot(method: string, path: string): boolean {
    const pattern = this.app.prefix.replace(/\/?$/, path.endsWith("/") ? "/" : "");
    return this.intended(path)?.url === "/" && this.app.hasRoute({ method, url: pattern });
  }

  /** Whether the request finds no route at all, as none does whose method Fastify does not know. */
  isUnrouted(method: string, url: string): boolean {
    return !this.methods.includes(method) && this.app.findRoute({ method, url }) === null;
  }

  /** Whether Fastify would choose one of the site's routes. Two routes that both match differ in their parameters. */
  leadsToSite(method: string, url: string, constraints: Record<string, unknown>): boolean {
    const ours = this.lenient.find("GET", url);
    if (!ours || !(ours.store as Route).methods.includes(method)) return false;
    const chosen = this.app.findRoute({ method, url, constraints } as Parameters<FastifyInstance["findRoute"]>[0]);
    return JSON.stringify(chosen?.params) === JSON.stringify(ours.params);
  }
}

/** A path below the prefix, not yet escaped, that leads to the route whatever the router's options. */
export function samplePath({ url }: Route): string {
  return url.replace(PARAMETERS, "-").replace(/\*$/, DEEP_PATH).replaceAll("::", ":");
}
