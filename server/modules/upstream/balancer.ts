import type { Agent } from "node:http";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Address } from "../../config/address.js";
import type { Exchange } from "../../core/exchange.js";
import { expand, getVariable } from "../../core/variables.js";
import { DEFAULT_PEER, DEFAULT_UPSTREAM, type Peer, type Upstream } from "./directives.js";
import { addressHash, consistentHash, type Hashing, plainHash } from "./hashing.js";

/** A server of an upstream, with its recent record. */
export interface Member extends Peer {
  credit: number;
  /** The requests that it is serving for this worker. */
  active: number;
  fails: number;
  failedAt: number;
}

const HASHINGS = { ip_hash: addressHash, hash: plainHash, consistent: consistentHash };

/** The servers behind one `proxy_pass`, and the choice among them. */
export class Balancer {
  private readonly members: readonly Member[];
  private readonly hashing: Hashing<Member> | undefined;
  private readonly agents = new Map<boolean, Agent>();

  constructor(
    readonly name: Bytes,
    private readonly upstream: Upstream,
  ) {
    const { kind } = upstream.balancing;
    this.members = upstream.peers.map((peer) => ({ ...peer, credit: 0, active: 0, fails: 0, failedAt: 0 }));
    const primary = this.members.filter((member) => !member.backup);
    const isHashed = kind !== "round_robin" && kind !== "least_conn" && primary.length > 0;
    this.hashing = isHashed ? HASHINGS[kind](primary) : undefined;
  }

  /** For a host that is named directly. */
  static of(address: Address): Balancer {
    return new Balancer("", { ...DEFAULT_UPSTREAM, peers: [{ ...DEFAULT_PEER, name: "", address }] });
  }

  /** What the request is hashed by. It is empty if the servers take turns. */
  keyOf(exchange: Exchange): Bytes {
    const { balancing } = this.upstream;
    if ("key" in balancing) return expand(exchange, balancing.key);
    return balancing.kind === "ip_hash" ? (getVariable(exchange, "binary_remote_addr") ?? "") : "";
  }

  /** By the key, or else by nginx's smooth weighted round robin. Backups are for when no other server is left. */
  pick(key: Bytes, tried: ReadonlySet<Member>, now: number): Member | undefined {
    const usable = this.members.filter((member) => !member.down && !tried.has(member) && !this.isResting(member, now));
    if (this.hashing && key !== "") for (const member of this.hashing(key)) if (usable.includes(member)) return member;
    const primary = usable.filter((member) => !member.backup);
    let candidates = primary.length > 0 ? primary : usable;
    if (this.upstream.balancing.kind === "least_conn") {
      const least = Math.min(...candidates.map(({ active, weight }) => active / weight));
      candidates = candidates.filter(({ active, weight }) => active / weight === least);
    }
    let best: Member | undefined;
    for (const member of candidates) {
      member.credit += member.weight;
      if (!best || member.credit > best.credit) best = member;
    }
    if (best) best.credit -= candidates.reduce((sum, { weight }) => sum + weight, 0);
    return best;
  }

  report(member: Member, succeeded: boolean, now: number): void {
    if (now - member.failedAt > member.failTimeout && (succeeded || member.fails < member.maxFails)) member.fails = 0;
    if (succeeded) return;
    member.fails++;
    member.failedAt = now;
  }

  /** Keeps idle connections, if the upstream has `keepalive`. */
  agent(isSecure: boolean): Agent | false {
    const { keepalive, keepaliveTimeout } = this.upstream;
    if (keepalive === 0) return false;
    let agent = this.agents.get(isSecure);
    if (!agent) {
      const { Agent } = isSecure ? process.getBuiltinModule("node:https") : process.getBuiltinModule("node:http");
      agent = new Agent({ keepAlive: true, maxFreeSockets: keepalive, timeout: keepaliveTimeout });
      this.agents.set(isSecure, agent);
    }
    return agent;
  }

  close(): void {
    for (const agent of this.agents.values()) agent.destroy();
  }

  /** A lone server is never given up on. */
  isResting({ maxFails, fails, failedAt, failTimeout }: Member, now: number): boolean {
    return this.members.length > 1 && maxFails > 0 && fails >= maxFails && now - failedAt <= failTimeout;
  }
}
