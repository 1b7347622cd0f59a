// Subrequests run through the same phases as any request, and never touch HTTP.

import type { Subrequest } from "../../runtime/request/host.js";
import { LogLevel } from "../../runtime/request/log.js";
import type { Query } from "../../runtime/request/query.js";
import { Request } from "../../runtime/request/request.js";
import type { Cancel } from "../../runtime/scheduler/clock.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Server } from "../config/site.js";
import { NO_CLIENT, NO_CONNECTION, type Outlet, type Surroundings } from "./client.js";
import type { Engine } from "./engine.js";
import { Exchange, type Variables } from "./exchange.js";
import { abandon } from "./phases/ending.js";
import { startPhases } from "./phases/index.js";
import { findLocation, servesAnyPath } from "./routing/locations.js";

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
    return this.receiver.write(chunk);
  }

  flush(): boolean {
    return this.receiver.flush?.() ?? true;
  }

  whenDrained(done: (error?: Bytes) => void): Cancel | void {
    return this.receiver.whenDrained ? this.receiver.whenDrained(done) : done();
  }

  end(): boolean {
    return (this.ended = true);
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

/** With no `parent`, the capture is a script's, and goes to the first server. */
export function runCapture(engine: Engine, subrequest: Subrequest, parent: Exchange | undefined): Cancel | void {
  const server = parent?.server ?? engine.firstServer;
  const client = parent?.client ?? NO_CLIENT;
  const { surroundings } = engine;
  if (surroundings && belongsOutside(subrequest.request, server, surroundings)) {
    return surroundings.capture(subrequest, client);
  }
  const child = new Exchange(engine, server, client, new SubrequestOutlet(subrequest), subrequest.request);
  child.kind = "capture";
  child.parent = parent;
  if (parent && subrequest.inherit === "share") child.variables = parent.variables ??= new Map();
  else if (parent && subrequest.inherit === "copy") child.variables = new Map(parent.variables);
  if (subrequest.variables)
    for (const [name, value] of subrequest.variables) child.setVariable(name.toLowerCase(), value);
  return start(child);
}

/** A location for just this path wins; then the application's route for it; then a location for a prefix. */
function belongsOutside(request: Request, server: Server, surroundings: Surroundings): boolean {
  const { mount } = surroundings;
  let kind = findLocation(server.locations, request.uri)?.match.kind;
  if (kind !== undefined && kind !== "prefix" && kind !== "preferred") return false;
  if (mount && request.uri.startsWith(`${mount}/`)) {
    const uri = request.uri.slice(mount.length);
    const inside = findLocation(server.locations, uri)?.match.kind;
    if (inside && (inside === "exact" || !surroundings.hasRoute(request.method, request.uri))) {
      request.uri = uri;
      kind = inside;
    }
  }
  return (kind === undefined && !servesAnyPath(server)) || surroundings.hasRoute(request.method, request.uri);
}

/** One of nginx's own subrequests: a GET that has its parent's headers and body. */
export function runSubrequest(
  parent: Exchange,
  uri: Bytes,
  args: Query,
  receive: (child: Request) => Receiver,
  variables?: Variables,
): Cancel | undefined {
  const { engine, request: outer } = parent;
  if (outer.depth > engine.runtime.limits.maxSubrequestDepth) {
    outer.log(LogLevel.Error, `subrequests cycle while processing "${uri}"`);
    return undefined;
  }
  const request = new Request(engine.runtime, parent, outer.headers.copy(), outer);
  Object.assign(request, { uri, args, httpVersion: outer.httpVersion, body: outer.body, bodyState: "read" });
  const child = new Exchange(engine, parent.server, parent.client, new SubrequestOutlet(receive(request)), request);
  child.kind = "subrequest";
  child.parent = parent;
  child.variables = variables;
  // It starts later, so that the caller holds the way to cancel it before it can finish.
  queueMicrotask(() => start(child));
  return () => abandon(child);
}

function start(child: Exchange): Cancel | void {
  child.request.isInternal = child.request.targetChanged = true;
  child.guard(startPhases);
  if (!child.finished) return () => abandon(child);
}
