import { isIP } from "node:net";
import { systemAddresses } from "../../../runtime/ngx/socket/network/name-servers.js";
import { LogLevel } from "../../../runtime/request/log.js";
import type { PeerDescription, UpstreamGroup } from "../../../runtime/request/upstreams.js";
import { ROOT_CONTEXT } from "../../../runtime/scheduler/async-context.js";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { type Address, formatAddress } from "../../config/address.js";
import type { Exchange } from "../../core/exchange.js";
import { expand, getVariable } from "../../core/variables.js";
import type { Worker } from "../../core/worker.js";
import { Balancer, Selection } from "./balancer.js";
import { DEFAULT_SERVER, DEFAULT_UPSTREAM, type Upstream, type UpstreamServer } from "./directives.js";
import { lookUpBlocking } from "./lookup.js";
import { Peer } from "./peer.js";
import { Pool } from "./pool.js";
import { followName } from "./resolving.js";
import type { PeerZone } from "./zone.js";

/** The pause before a name that was not found is looked up again, while other servers do the work. */
const LOOKUP_INTERVAL = 1000;

export const isLiteral = (address: Address): boolean => "path" in address || isIP(address.host) !== 0;

const hostOf = ({ address }: UpstreamServer): string => ("host" in address ? decodeUtf8(address.host) : "");

/** An upstream at work in one worker. Each of its names is looked up until it is found, and gives a peer per address. */
export class Group implements UpstreamGroup {
  readonly pool: Pool;
  readonly hookPool: Pool;
  private readonly peers = new Map<UpstreamServer, Peer[]>();
  private balancer: Balancer;
  private lookup: Promise<void> | undefined = undefined;
  private lookedUpAt: number | undefined = undefined;
  /** Of the names with `resolve`. */
  private firstAnswers: Promise<void> | undefined = undefined;
  private hasBlocked = false;

  constructor(
    readonly upstream: Upstream,
    private readonly zone?: PeerZone,
  ) {
    this.pool = new Pool(upstream);
    this.hookPool = new Pool({ ...upstream, keepalive: upstream.keepaliveForHook, keepaliveTime: Infinity });
    for (const server of upstream.servers) {
      if (isLiteral(server.address)) this.peers.set(server, [new Peer(server, server.address)]);
      else if (server.resolve) this.peers.set(server, []);
    }
    this.balancer = this.arrange();
  }

  /** For a host that `proxy_pass` names directly. `found` are its addresses, if they are known. */
  static of(named: Address, found: readonly Address[] = [named]): Group {
    const fullName = formatAddress(named);
    const name = "host" in named ? named.host : fullName;
    const servers = found.map((address, index) => ({ ...DEFAULT_SERVER, name, address, index }));
    return new Group({ ...DEFAULT_UPSTREAM, name, fullName, servers });
  }

  get servers(): readonly UpstreamServer[] {
    return this.upstream.servers;
  }

  /** nginx knows every address from its start, and a health check asks just once. So the first call may block. */
  listPeers(): Peer[] {
    const missing = this.hasBlocked ? [] : this.missing();
    this.hasBlocked = true;
    if (missing.length > 0) {
      lookUpBlocking(missing.map(hostOf)).forEach((hosts, index) => this.addPeers(missing[index], hosts));
      this.balancer = this.arrange();
    }
    const { peers } = this.balancer;
    const inOrder = (one: Peer, other: Peer) =>
      one.server.index - other.server.index || (one.name < other.name ? -1 : 1);
    this.zone?.refresh(peers);
    return peers.toSorted(inOrder);
  }

  setDown(described: PeerDescription, isDown: boolean): void {
    const peer = described as Peer;
    this.balancer.update([peer], () => {
      peer.isDown = isDown;
      if (!isDown) peer.fails = 0;
    });
  }

  /** Tells the zone that this worker has no requests, whatever the one before it had, and begins to follow names. */
  start(worker: Worker): void {
    this.balancer.update(this.balancer.peers, () => {});
    const follow = (server: UpstreamServer) =>
      followName(worker, this.upstream, hostOf(server), (hosts) => this.replacePeers(server, hosts));
    const answers = this.servers.filter(({ resolve }) => resolve).map(follow);
    if (answers.length > 0) this.firstAnswers = Promise.all(answers).then(() => (this.firstAnswers = undefined));
  }

  close(): void {
    this.pool.close();
    this.hookPool.close();
  }

  /** Looks up the names that have no addresses yet. It gives a promise if the request has to wait for that. */
  prepare({ request, worker }: Exchange): Promise<void> | undefined {
    if (this.firstAnswers && this.balancer.peers.length === 0) return this.firstAnswers;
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

  private missing(): UpstreamServer[] {
    return this.servers.filter((server) => !this.peers.has(server));
  }

  /** Gives the servers that are still not found. */
  private async lookUp(): Promise<UpstreamServer[]> {
    const known = this.peers.size;
    const find = async (server: UpstreamServer) => this.addPeers(server, await systemAddresses(hostOf(server)));
    await Promise.allSettled(this.missing().map(find));
    if (this.peers.size > known) this.balancer = this.arrange();
    return this.missing();
  }

  private addPeers(server: UpstreamServer, hosts: readonly string[]): void {
    if ("path" in server.address || hosts.length === 0 || this.peers.has(server)) return;
    const { port } = server.address;
    const peers = hosts.map((host) => new Peer(server, { host, port }));
    this.peers.set(server, peers);
  }

  /** An address that stays keeps its record. */
  private replacePeers(server: UpstreamServer, hosts: readonly string[]): void {
    const { port } = server.address as { port: number };
    const before = this.peers.get(server) ?? [];
    const kept = (host: string) => before.find(({ name }) => name === formatAddress({ host, port }));
    const peers = [...new Set(hosts)].sort().map((host) => kept(host) ?? new Peer(server, { host, port }));
    if (peers.length === before.length && peers.every((peer) => before.includes(peer))) return;
    this.peers.set(server, peers);
    this.balancer = this.arrange();
  }

  private arrange(): Balancer {
    const peers = this.upstream.servers.flatMap((server) => this.peers.get(server) ?? []);
    return new Balancer(peers, this.upstream.balancing.kind, this.zone);
  }
}
