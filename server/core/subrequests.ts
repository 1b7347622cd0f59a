// Subrequests run through the same phases as any request, and never touch HTTP.

import { SINGLE_REQUEST_HEADERS } from "../../runtime/ngx/req/headers.js";
import { HeaderList, lowerCase } from "../../runtime/request/header-list.js";
import type { Subrequest } from "../../runtime/request/host.js";
import { LogLevel } from "../../runtime/request/log.js";
import type { Query } from "../../runtime/request/query.js";
import { Request } from "../../runtime/request/request.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { Exchange } from "./exchange.js";
import { abandon } from "./finalize.js";
import { findLocation, servesAnyPath } from "./locations.js";
import type { Server } from "./site/site.js";
import { NO_CLIENT, NO_CONNECTION, type OuterRoutes, type Outlet } from "./transport.js";
import { setVariable } from "./variables.js";
import type { Worker } from "./worker.js";

const FRAMING = /^(content-length|transfer-encoding)$/i;

/** Where a subrequest's body goes. */
export interface Receiver {
  write(chunk: Bytes): boolean;
  flush?(): boolean;
  whenDrained?(done: (error?: Bytes) => void): Cancel | void;
  /** Called last, and closes the request. */
  finish(truncated: boolean): void;
}

class SubrequestOutlet implements Outlet {
  private ended = false;

  constructor(private readonly receiver: Receiver) {}

  head(): boolean {
    return true;
  }

  write(chunk: Bytes): boolean {
    return chunk === "" || this.receiver.write(chunk);
  }

  flush(): boolean {
    return this.receiver.flush?.() ?? true;
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    return this.receiver.whenDrained ? this.receiver.whenDrained(done) : done();
  }

  end(last: Bytes): boolean {
    return (this.ended = this.write(last));
  }

  takeConnection(): Bytes {
    return NO_CONNECTION;
  }

  settle(done: () => void): void {
    done();
  }

  release(): void {
    this.receiver.finish(!this.ended);
  }
}

/** A subrequest that Lua makes. With no `parent` it is a script's, and goes to the first server. */
export function runCapture(worker: Worker, subrequest: Subrequest, parent: Exchange | undefined): Cancel | void {
  const server = parent?.server ?? worker.firstServer;
  const client = parent?.client ?? NO_CLIENT;
  const { outerRoutes } = worker.options;
  if (outerRoutes && belongsOutside(worker, server, subrequest.request, outerRoutes, client.mount)) {
    return outerRoutes.capture(subrequest, client);
  }
  const child = new Exchange(worker, server, client, new SubrequestOutlet(subrequest), subrequest.request);
  child.kind = "capture";
  child.parent = parent;
  if (parent && subrequest.inherit === "share") child.variables = parent.variables ??= new Map();
  else if (parent && subrequest.inherit === "copy") child.variables = new Map(parent.variables);
  for (const [name, value] of subrequest.variables ?? []) setVariable(child, name, value);
  child.request.isInternal = child.request.targetChanged = true;
  child.start();
  if (!child.finished) return () => abandon(child);
}

/** A location for just this path wins; then the application's route for it; then a location for a prefix. */
function belongsOutside(
  worker: Worker,
  server: Server,
  request: Request,
  outerRoutes: OuterRoutes,
  mount: Bytes,
): boolean {
  let kind = findLocation(server.locations, request.uri)?.match.kind;
  if (kind !== undefined && kind !== "prefix" && kind !== "preferred") return false;
  if (mount && request.uri.startsWith(`${mount}/`)) {
    const uri = request.uri.slice(mount.length);
    const inside = findLocation(server.locations, uri)?.match.kind;
    if (inside && (inside === "exact" || !outerRoutes.hasRoute(request.method, request.uri))) {
      request.uri = uri;
      kind = inside;
    }
  }
  return (kind === undefined && !servesAnyPath(worker, server)) || outerRoutes.hasRoute(request.method, request.uri);
}

/**
 * A subrequest that a module makes: a GET that has its parent's headers and body. It starts once the caller has
 * returned, so the caller may change it first; `abandon` stops it. Undefined, and logged, if it would lie too deep.
 */
export function createSubrequest(parent: Exchange, uri: Bytes, args: Query, receiver: Receiver): Exchange | undefined {
  const { worker, request: outer } = parent;
  if (outer.depth > worker.runtime.limits.maxSubrequestDepth) {
    outer.log(LogLevel.Error, `subrequests cycle while processing "${uri}"`);
    return undefined;
  }
  const request = new Request(worker.runtime, outer.host, outer.headers.copy(), outer);
  Object.assign(request, { uri, args, httpVersion: outer.httpVersion, body: outer.body, bodyState: "read" });
  const child = new Exchange(worker, parent.server, parent.client, new SubrequestOutlet(receiver), request);
  child.kind = "subrequest";
  child.parent = parent;
  request.isInternal = request.targetChanged = true;
  queueMicrotask(() => child.start());
  return child;
}

/**
 * For when such a subrequest has ended. In nginx it has a shallow copy of its parent's headers: the parent sees a new
 * value, and perhaps an added header, but keeps one that was removed. Of those that nginx itself knows, it keeps the name.
 */
export function adoptHeaders(parent: Exchange, child: Exchange, { added }: { added: boolean }): void {
  const own = parent.request.headers;
  const theirs = child.request.headers;
  if (own.raw === theirs.raw) return;
  const adopted = new HeaderList();
  own.forEach((value, name) => {
    const kept = SINGLE_REQUEST_HEADERS.has(lowerCase(name)) && !theirs.has(name) ? "" : value;
    const newValue = theirs.getAll(name)[adopted.getAll(name).length] ?? kept;
    // The parent's body is still to be read by its own length.
    adopted.add(name, FRAMING.test(name) ? value : newValue);
  });
  const seen = new HeaderList();
  theirs.forEach((value, name) => {
    seen.add(name, value);
    if (added && !FRAMING.test(name) && seen.getAll(name).length > own.getAll(name).length) adopted.add(name, value);
  });
  parent.request.headers = adopted;
}

/** Makes a new subrequest a copy of its parent as that stands, which begins at the same handler. */
export function makeClone(child: Exchange, parent: Exchange): void {
  const { method, isInternal, targetChanged, fitsLocation } = parent.request;
  Object.assign(child.request, { method, isInternal, targetChanged, fitsLocation });
  child.use(parent);
  child.location = parent.location;
  child.rank = parent.rank - 1;
  child.variables = new Map(parent.variables);
  child.captures = parent.captures;
}
