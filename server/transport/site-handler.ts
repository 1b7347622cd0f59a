import { LogLevel } from "../../runtime/request/log.js";
import { splitTarget } from "../../runtime/request/query.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { addToCount } from "../core/connection-counts.js";
import { Exchange } from "../core/exchange.js";
import { abandon, terminate } from "../core/finalize.js";
import { servesClients } from "../core/locations.js";
import { belowMount, normalisePath, pathOf } from "../core/paths.js";
import type { Outlet } from "../core/transport.js";
import { VirtualServers } from "../core/virtual-servers.js";
import type { Worker } from "../core/worker.js";
import type { HttpClient } from "./client.js";
import type { Connection } from "./connection.js";
import type { HttpOutlet } from "./outlet.js";
import { INVALID_REQUEST, refusalOf, validHeaders } from "./validation.js";

/** Whether two targets name the same path and query. */
function isRespelling(one: Bytes, other: Bytes): boolean {
  const [[path, query], [otherPath, otherQuery]] = [one, other].map((target) => splitTarget(target.split("#", 1)[0]));
  return query === otherQuery && normalisePath(path, true) === normalisePath(otherPath, true);
}

/** Where HTTP requests enter a site. It knows those that are under way. */
export class SiteHandler {
  /** No request may start any more. */
  isClosed = false;
  /** Not a Set: its outgrown tables link to one another, which carries ended requests into the old generation. */
  private readonly active: HttpOutlet[] = [];
  private readonly allServers: VirtualServers;
  /** The connections of an application that have carried a request of the site's. */
  private readonly borrowed = new Set<Connection>();
  private onEmpty: (() => void) | undefined = undefined;

  constructor(readonly worker: Worker) {
    const { servers } = worker.site;
    this.allServers = new VirtualServers(servers.length > 0 ? servers : [worker.firstServer]);
  }

  /** A path's normalised form, if one of the servers of a mounted site would answer it. */
  resolve(path: Bytes, mountOf: (normalised: Bytes) => Bytes | undefined): Bytes | undefined {
    const normalised = normalisePath(path, this.allServers.default.settings.merge_slashes);
    const mount = normalised && mountOf(normalised);
    const uri = mount === undefined ? undefined : belowMount(normalised!, mount);
    try {
      return uri && this.worker.site.servers.some((server) => servesClients(this.worker, server, uri))
        ? normalised
        : undefined;
    } catch {
      // A pattern has run away. It does so again inside the site, which reports it.
      return normalised;
    }
  }

  /**
   * Makes a request's exchange, and gives its outlet. Undefined if the site is mounted, and has nothing at that path.
   * `wrap` puts something between the exchange and that outlet.
   */
  accept(client: HttpClient, wrap?: (outlet: HttpOutlet) => Outlet): HttpOutlet | undefined {
    const { mount, endpoints } = client;
    const target = client.routedTarget;
    const servers = endpoints.servers ?? this.allServers;
    const headers = validHeaders(client.headerLines, servers.default.settings);
    const host = servers.hasChoice ? (client.hostFor(headers.get("Host")) ?? "") : "";
    const server = servers.hasChoice ? servers.find(host) : servers.default;

    const path = pathOf(target);
    let uri = normalisePath(path, servers.default.settings.merge_slashes);
    if (uri !== undefined && !endpoints.servers) {
      uri = belowMount(uri, mount);
      if (uri === undefined || !servesClients(this.worker, server, uri)) return undefined;
    }

    const outlet = client.createOutlet(this.release);
    const exchange = new Exchange(this.worker, server, client, wrap?.(outlet) ?? outlet, headers);
    const { request } = exchange;
    outlet.exchange = exchange;
    request.method = client.method;
    request.httpVersion = client.version;
    request.uri = uri ?? "";
    if (target.startsWith("?", path.length)) request.args = target.slice(path.length + 1).split("#", 1)[0] || undefined;
    request.targetChanged = mount !== "" || (target !== client.target && !isRespelling(target, client.target));
    if (servers.hasChoice) servers.find(host, exchange);
    return outlet;
  }

  start(client: HttpClient, outlet: HttpOutlet): void {
    const { exchange } = outlet;
    const refusal = client.refusal(exchange.request.uri === "" ? INVALID_REQUEST : refusalOf(exchange, client));
    client.begin();
    addToCount(this.worker.counts, "requests", 1);
    if (refusal) {
      exchange.request.log(LogLevel.Info, refusal[1]);
      exchange.output.endsKeepAlive = true;
      exchange.proceed(() => refusal[0]);
    } else exchange.start();
    if (exchange.request.closed) addToCount(this.worker.counts, "requests", -1);
    else outlet.index = this.active.push(outlet) - 1;
  }

  /** Notes a connection of the application's, which must not stay open for the site's sake when that closes. */
  borrow(connection: Connection): void {
    if (this.borrowed.has(connection) || connection.socket.destroyed) return;
    this.borrowed.add(connection);
    addToCount(this.worker.counts, "connections", 1);
    connection.onClose(() => {
      this.borrowed.delete(connection);
      addToCount(this.worker.counts, "connections", -1);
    });
    if (this.worker.runtime.exiting) connection.drain();
  }

  /** Tells Lua that the worker is exiting, and lets no connection go on to another request. */
  drain(): void {
    const { runtime } = this.worker;
    runtime.exiting = true;
    // A response that has not ended may be waiting for a timer, so those do not wait for `close`.
    if (this.active.some(({ exchange }) => !exchange.request.response.ended)) runtime.timers.firePrematurely();
    for (const connection of this.borrowed) connection.drain();
  }

  /** Lets the requests and timers finish, and closes the worker. */
  async close(): Promise<void> {
    if (this.active.length > 0) await new Promise<void>((done) => (this.onEmpty = done));
    this.isClosed = true;
    await this.worker.close();
  }

  /** For a deadline: cuts off the requests and timers. The requests are logged, and the worker exits in order. */
  async cutOff(): Promise<void> {
    this.endRequests(terminate);
    this.worker.runtime.timers.dropAll();
    await this.worker.close();
  }

  /** Ends everything at once, and runs no more Lua. */
  destroy(): void {
    this.endRequests(abandon);
    this.worker.destroy();
  }

  private endRequests(end: (exchange: Exchange) => void): void {
    this.isClosed = true;
    for (const outlet of [...this.active]) {
      end(outlet.exchange);
      outlet.destroy();
      this.release(outlet);
    }
    for (const connection of this.borrowed) connection.destroy();
  }

  /** The last of the active requests takes the place of the one that has ended. */
  private readonly release = (outlet: HttpOutlet): void => {
    const { active } = this;
    if (outlet.index < 0) return;
    const last = active.pop()!;
    if (last !== outlet) {
      active[outlet.index] = last;
      last.index = outlet.index;
    }
    outlet.index = -1;
    addToCount(this.worker.counts, "requests", -1);
    if (active.length === 0) this.onEmpty?.();
  };
}
