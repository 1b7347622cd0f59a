import type { HeaderList } from "../../../runtime/request/header-list.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { Engine } from "../../pipeline/engine.js";
import { Exchange } from "../../pipeline/exchange.js";
import { abandon, respondWithStatus } from "../../pipeline/phases/ending.js";
import { startPhases } from "../../pipeline/phases/index.js";
import { VirtualServers } from "../../pipeline/routing/host-names.js";
import { servesClients } from "../../pipeline/routing/locations.js";
import { belowMount, normalisePath } from "../../pipeline/routing/paths.js";
import { admitHeaders, INVALID_REQUEST, type Refusal, refusalOf } from "../validation.js";
import { Connection } from "../connection.js";
import { type Incoming, hasBody, HttpClient } from "../client.js";
import { HttpOutlet } from "../outlet.js";

const asksForUpgrade = (headers: HeaderList): boolean =>
  headers.has("Upgrade") && /\bupgrade\b/i.test(headers.getAll("Connection").join());

/** Where HTTP requests enter a site. It knows those that are under way. */
export class SiteHandler {
  /** Not a Set: its outgrown tables link to one another, which carries ended requests into the old generation. */
  private readonly exchanges: Exchange[] = [];
  private readonly allServers: VirtualServers;
  private onEmpty: (() => void) | undefined = undefined;

  constructor(readonly engine: Engine) {
    const { servers } = engine.site;
    this.allServers = new VirtualServers(servers.length > 0 ? servers : [engine.firstServer]);
  }

  /** The exchange for a request, not yet started. Undefined if the site is mounted, and has nothing at that path. */
  admit(incoming: Incoming): { exchange: Exchange; refusal: Refusal | undefined } | undefined {
    const { raw, mount } = incoming;
    const connection = Connection.of(raw.socket);
    const { recovered, servers = this.allServers } = connection;
    const client = new HttpClient(incoming, connection, recovered?.target ?? incoming.url);
    const headers = admitHeaders(recovered?.headers ?? incoming.headers, servers.default.settings);
    const host = servers.hasChoice ? (client.hostFor(headers.get("Host")) ?? "") : "";
    const server = servers.hasChoice ? servers.find(host) : servers.default;

    const { target } = client;
    const end = target.search(/[?#]/);
    let uri = normalisePath(end < 0 ? target : target.slice(0, end), servers.default.settings.merge_slashes);
    if (uri !== undefined && !connection.servers) {
      uri = belowMount(uri, mount);
      if (uri === undefined || !servesClients(server, uri)) return undefined;
    }

    const outlet = new HttpOutlet(incoming, connection, this.release);
    const exchange = (outlet.exchange = new Exchange(this.engine, server, client, outlet, headers));
    const { request } = exchange;
    request.method = recovered?.method ?? raw.method ?? "GET";
    request.httpVersion = recovered?.version ?? raw.httpVersionMajor + raw.httpVersionMinor / 10;
    request.uri = uri ?? "";
    if (end >= 0 && target[end] === "?") request.args = target.slice(end + 1).split("#", 1)[0] || undefined;
    request.targetChanged = mount !== "";
    if (servers.hasChoice) servers.find(host, exchange);
    return {
      exchange,
      refusal: recovered?.refusal ?? (uri === undefined ? INVALID_REQUEST : refusalOf(exchange, client)),
    };
  }

  start(exchange: Exchange, refusal: Refusal | undefined): void {
    const { endpoints, incoming } = exchange.client as HttpClient;
    endpoints.requests++;
    endpoints.active++;
    const isBodiless = !hasBody(incoming.raw);
    endpoints.uploading = isBodiless ? undefined : incoming.response;
    if (isBodiless && asksForUpgrade(exchange.request.headers)) {
      const rest = endpoints.restOfPacket();
      if (rest?.length) endpoints.leftover = [rest];
    }
    if (refusal) {
      exchange.request.log(LogLevel.Info, refusal[1]);
      exchange.output.endsKeepAlive = true;
    }
    exchange.guard(refusal ? () => respondWithStatus(exchange, refusal[0]) : startPhases);
    if (!exchange.request.closed) exchange.place = this.exchanges.push(exchange) - 1;
  }

  /** Lets the requests and timers finish, and closes the engine. */
  async close(): Promise<void> {
    if (this.exchanges.length > 0) await new Promise<void>((done) => (this.onEmpty = done));
    await this.engine.close();
  }

  /** Ends everything at once, and runs no more Lua. */
  destroy(): void {
    for (const exchange of [...this.exchanges]) {
      abandon(exchange);
      (exchange.client as HttpClient).incoming.response.destroy();
      this.release(exchange);
    }
    this.engine.destroy();
  }

  private readonly release = (exchange: Exchange): void => {
    const { exchanges } = this;
    if (exchange.place < 0) return;
    const last = exchanges.pop()!;
    if (last !== exchange) exchanges[(last.place = exchange.place)] = last;
    exchange.place = -1;
    if (exchanges.length === 0) this.onEmpty?.();
  };
}
