import { isIP } from "node:net";
import { systemAddresses } from "../../../runtime/ngx/socket/network/name-servers.js";
import { LogLevel } from "../../../runtime/request/log.js";
import { ROOT_CONTEXT } from "../../../runtime/scheduler/async-context.js";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Address } from "../../config/address.js";
import type { Exchange } from "../../core/exchange.js";
import { expand, getVariable } from "../../core/variables.js";
import { Balancer, Selection } from "./balancer.js";
import { DEFAULT_SERVER, DEFAULT_UPSTREAM, type Upstream, type UpstreamServer } from "./directives.js";
import { Peer } from "./peer.js";
import { Pool } from "./pool.js";
import type { PeerZone } from "./zone.js";

/** The pause before a name that was not found is looked up again, while other servers do the work. */
const LOOKUP_INTERVAL = 1000;

export const isLiteral = (address: Address): boolean => "path" in address || isIP(address.host) !== 0;

/** An upstream at work in one worker. Each of its names is looked up until it is found, and gives a peer per address. */
export class Group {
  readonly pool: Pool;
  private readonly peers = new Map<UpstreamServer, Peer[]>();
  private balancer: Balancer;
  private lookup: Promise<void> | undefined = undefined;
  private lookedUpAt: number | undefined = undefined;

  constructor(
    readonly name: Bytes,
    private readonly upstream: Upstream,
    private readonly zone?: PeerZone,
  ) {
    this.pool = new Pool(upstream);
    for (const server of upstream.servers) {
      if (isLiteral(server.address)) this.peers.set(server, [new Peer(server, server.address)]);
    }
    this.balancer = this.arrange();
  }

  /** For a host that `proxy_pass` names directly. */
  static of(name: Bytes, addresses: readonly Address[]): Group {
    const servers = addresses.map((address, index) => ({ ...DEFAULT_SERVER, name, address, index }));
    return new Group(name, { ...DEFAULT_UPSTREAM, servers });
  }

  /** Looks up the names that have no addresses yet. It gives a promise if the request has to wait for that. */
  prepare({ request, worker }: Exchange): Promise<void> | undefined {
    if (!this.lookup && this.peers.size === this.upstream.servers.length) return undefined;
    const { lookedUpAt } = this;
    const mustWait = lookedUpAt === undefined || this.balancer.primary.every(({ server }) => server.down);
    if (!this.lookup && (mustWait || worker.clock.monotonic() - lookedUpAt > LOOKUP_INTERVAL)) {
      this.lookup = ROOT_CONTEXT.runInAsyncScope(async () => {
        for (const { name } of await this.lookUp()) request.log(LogLevel.Error, `host not found in upstream "${name}"`);
        this.lookup = undefined;
        this.lookedUpAt = worker.clock.monotonic();
      });
    }
    return mustWait ? this.lookup : undefined;
  }

  select(exchange: Exchange, maxTries: number): Selection {
    return new Selection(this.balancer, this.keyOf(exchange), maxTries);
  }

  /** What the request is hashed by. */
  private keyOf(exchange: Exchange): Bytes {
    const { balancing } = this.upstream;
    if ("key" in balancing) return expand(exchange, balancing.key);
    if (balancing.kind !== "ip_hash") return "";
    // All the clients of a Unix socket count as one network.
    return exchange.remoteAddress === "unix:" ? "\0\0\0" : (getVariable(exchange, "binary_remote_addr") ?? "");
  }

  /** Gives the servers that are still not found. */
  private async lookUp(): Promise<UpstreamServer[]> {
    const missing = () => this.upstream.servers.filter((server) => !this.peers.has(server));
    const known = this.peers.size;
    await Promise.allSettled(missing().map((server) => this.addPeers(server)));
    if (this.peers.size > known) this.balancer = this.arrange();
    return missing();
  }

  private async addPeers(server: UpstreamServer): Promise<void> {
    if ("path" in server.address) return;
    const { host: name, port } = server.address;
    const hosts = await systemAddresses(decodeUtf8(name));
    const peers = hosts.map((host) => new Peer(server, { host, port }));
    this.peers.set(server, peers);
  }

  private arrange(): Balancer {
    const peers = this.upstream.servers.flatMap((server) => this.peers.get(server) ?? []);
    return new Balancer(peers, this.upstream.balancing.kind, this.zone);
  }
}
