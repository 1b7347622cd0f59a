// Fastify routes a URL as it is spelled, while the site chooses a location for its normalised path. A hook that guards
// /admin would not see //admin. So a request for the site is given its normalised URL, and the route of its location,
// before any hook runs. The one public moment for that is when the router derives a route constraint.

import type { IncomingMessage } from "node:http";
import { percentEncode } from "../../../runtime/codec/hex.js";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import { pathOf } from "../../core/paths.js";
import { splitAbsolute } from "../client.js";
import type { Prefix } from "./prefix.js";
import { type RouteTable, samplePath } from "./route-table.js";

type Request = IncomingMessage & { originalUrl?: string };

export const WANTED = "wanted";
const UNWANTED = "unwanted";

/** What browsers escape in a path, and the backslash, which URL parsers take for a slash. */
const ESCAPED = /[^!-~]|["#%<>?\\`{}]/g;

/** Most URLs: a path with nothing to escape, and no fragment. */
const PLAIN_URL = /^\/[\w./~-]*(?:\?[^#]*)?$/;

const escapePath = (path: Bytes): string => path.replace(ESCAPED, percentEncode);

/** The true URL of a request that is being routed by another. All the sites of an application share it. */
const trueUrls = new WeakMap<Request, string>();

/** A method that Fastify does not know, such as MKCOL, is routed as this one, which hardly any route has. */
const STAND_IN_METHOD = "TRACE";
const trueMethods = new WeakMap<Request, string>();

/** Call it once the route is chosen, before any hook. */
export function restoreRequest(request: Request): void {
  const url = trueUrls.get(request);
  const method = trueMethods.get(request);
  if (url !== undefined) request.url = url;
  if (method !== undefined) request.method = method;
}

export class Normaliser {
  /** Requests that seemed to be the application's, with the one URL, if any, by which they may enter after all. */
  private readonly passedOver = new WeakMap<Request, string | undefined>();

  constructor(
    private readonly routes: RouteTable,
    private readonly constraint: string,
    private readonly prefix: Prefix,
    /** Gives the normalised path, if the site serves it. */
    private readonly resolve: (path: Bytes) => Bytes | undefined,
  ) {}

  /** The constraint's value for a request. It changes the URL of one that is the site's, where it must. */
  derive(request: Request): string {
    if (trueUrls.has(request)) return UNWANTED;
    const { url = "" } = request;
    const absolute = splitAbsolute(url);
    const target = absolute?.[1] ?? url;
    const resolved = this.resolve(pathOf(target));
    if (resolved === undefined) return UNWANTED;
    const { method = "" } = request;
    if (!this.routes.isUnrouted(method, url)) return this.normalise(request, target, resolved, absolute?.[0]);

    request.method = STAND_IN_METHOD;
    const value = this.normalise(request, target, resolved, absolute?.[0]);
    if (value === WANTED && this.leadsToSite(request, request.url!)) trueMethods.set(request, method);
    else request.method = method;
    return value;
  }

  /** False for a request that has reached the site by a spelling that its hooks may have misread. */
  admits(request: Request): boolean {
    return !this.passedOver.has(request) || this.passedOver.get(request) === request.url;
  }

  private normalise(request: Request, target: Bytes, resolved: Bytes, authority: Bytes | undefined): string {
    const { url = "", method = "" } = request;
    const spelled = pathOf(target);
    const isRoot = this.prefix.pattern !== "" && resolved.length <= this.prefix.mountOf(resolved)!.path.length + 1;
    if (isRoot && this.routes.yieldsRoot(method, escapePath(resolved))) return UNWANTED;
    if (resolved === spelled && PLAIN_URL.test(url) && this.routes.isRoutedRight(spelled)) return WANTED;

    let path = escapePath(resolved);
    if (path !== spelled && this.routes.splitsAtSemicolon) path = path.replaceAll(";", "%3B");
    const query = target[spelled.length] === "?" ? target.slice(spelled.length).split("#", 1)[0] : "";
    const isRoutedRight = this.routes.isRoutedRight(path);
    if (!isRoutedRight || url !== path + query) this.reroute(request, path, query, authority, isRoutedRight);
    return WANTED;
  }

  private reroute(
    request: Request,
    path: string,
    query: string,
    authority: Bytes | undefined,
    isRoutedRight: boolean,
  ): void {
    const { url = "" } = request;
    // The application's own routes get their URLs as they were sent.
    if (!this.leadsToSite(request, url))
      return void this.passedOver.set(request, isRoutedRight ? path + query : undefined);
    request.originalUrl ??= url;
    request.url = path + query;
    // The site chooses its server by this, so the hooks must see it too.
    if (authority !== undefined) request.headers.host = authority;
    if (isRoutedRight) return;

    // The router's options, or its limit on a parameter's length, lead even the normalised path to another route.
    const intended = this.routes.intended(path);
    const sample = intended && escapePath(this.prefix.mountOfUrl(path).path + encodeUtf8(samplePath(intended)));
    if (sample && this.leadsToSite(request, path) && this.leadsToSite(request, sample)) {
      trueUrls.set(request, path + query);
      request.url = sample + query;
    } else this.passedOver.set(request, undefined);
  }

  private leadsToSite({ method = "", headers }: Request, url: string): boolean {
    const host = headers.host ?? headers[":authority"];
    return this.routes.leadsToSite(method, url, {
      [this.constraint]: WANTED,
      host,
      version: headers["accept-version"],
    });
  }
}
