import type { Agent } from "node:http";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Address, Peer, Site, Upstream } from "../../config/site.js";

/** A server of an upstream, with its recent record. */
export interface Member extends Peer {
  credit: number;
  fails: number;
  failedAt: number;
}

/** The servers behind one `proxy_pass`, taken in turn by weight. */
export class Balancer {
  private readonly members: readonly Member[];
  private readonly agents = new Map<boolean, Agent>();

  constructor(private readonly upstream: Upstream) {
    this.members = upstream.peers.map((peer) => ({ ...peer, credit: 0, fails: 0, failedAt: 0 }));
  }

  /** For a host that is named directly. */
  static of(address: Address): Balancer {
    const peers = [{ address, weight: 1, maxFails: 0, failTimeout: 0, backup: false }];
    return new Balancer({ peers, keepalive: 0, keepaliveTimeout: 0 });
  }

  /** Smooth weighted round robin, as nginx has it. Backups are for when no other server is left. */
  pick(tried: ReadonlySet<Member>, now: number): Member | undefined {
    const usable = this.members.filter((member) => !tried.has(member) && !this.isResting(member, now));
    const primary = usable.filter((member) => !member.backup);
    const candidates = primary.length > 0 ? primary : usable;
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
  private isResting({ maxFails, fails, failedAt, failTimeout }: Member, now: number): boolean {
    return this.members.length > 1 && maxFails > 0 && fails >= maxFails && now - failedAt <= failTimeout;
  }
}

export class Upstreams {
  private readonly balancers: ReadonlyMap<Bytes, Balancer>;

  constructor({ upstreams }: Site) {
    this.balancers = new Map([...upstreams].map(([name, upstream]) => [name, new Balancer(upstream)]));
  }

  named(name: Bytes): Balancer | undefined {
    return this.balancers.get(name.toLowerCase());
  }

  close(): void {
    for (const balancer of this.balancers.values()) balancer.close();
  }
}
