import { LogLevel } from "../../../runtime/request/log.js";
import type { KeepaliveLimits, PeerChoice, Timeouts } from "../../../runtime/request/upstreams.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, parseAddress } from "../../config/address.js";
import { LONGEST_TIME } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import { Slot } from "../../core/state.js";
import type { Selection } from "./balancer.js";
import { type LocalAddress, parseLocalAddress } from "./connection.js";
import { DEFAULT_SERVER } from "./directives.js";
import { type Group, isLiteral } from "./group.js";
import { type Hook, type HookVerdict, peerHooks } from "./hook.js";
import { Peer } from "./peer.js";
import type { Pool } from "./pool.js";

/** What a hook may change of the request that is to be sent. */
export interface Steerable {
  readonly exchange: Exchange;
  timeouts: Timeouts;
  isSecure: boolean;
  local: LocalAddress | undefined;
  /** Makes it anew. */
  compose(): void;
}

/** Where one try goes. */
export interface Route {
  readonly peer: Peer;
  pool: Pool;
  /** These take the place of the pool's limits, and of the name for TLS. */
  keepalive?: KeepaliveLimits;
  readonly tlsName?: Bytes;
}

/** That of a request's latest `proxy_pass`. */
export const courses = new Slot<Course>();

/** One request's tries at an upstream. The upstream's hook, if it has one, goes before its method. */
export class Course implements PeerChoice {
  lastFailure: PeerChoice["lastFailure"] = undefined;
  /** The hook is running. */
  isChoosing = false;
  private readonly selection: Selection;
  private chosen: Route | undefined = undefined;
  private moreTries = 0;
  private triesMade = 0;

  /** A `maxTries` of 0 is no limit. */
  constructor(
    readonly group: Group,
    private readonly request: Steerable,
    private readonly maxTries: number,
  ) {
    this.selection = group.select(request.exchange, maxTries);
    courses.set(request.exchange, this);
  }

  /** Whether another try may follow the one that is under way. */
  get hasTriesLeft(): boolean {
    return this.selection.triesLeft > 1;
  }

  /** The try that is under way does not count. */
  forgive(): void {
    this.selection.triesLeft++;
  }

  /** Each route that it gives must be given to `release`. */
  next(now: number): Route | Exclude<HookVerdict, "go"> {
    const { upstream, pool } = this.group;
    const verdict = upstream.hook ? this.ask(upstream.hook) : "go";
    if (verdict === "declined") this.selection.triesLeft--;
    if (verdict !== "go") return verdict;
    if (this.chosen) {
      this.selection.triesLeft += this.moreTries;
      return this.chosen;
    }
    if (upstream.hasOnlyPlaceholder) {
      this.request.exchange.request.log(LogLevel.Error, "lua balancer: no peer set while connecting to upstream");
      return 500;
    }
    const peer = this.selection.take(now);
    return peer ? { peer, pool } : "none";
  }

  /** True if the failure puts the peer to rest. */
  release({ peer }: Route, hasFailed: boolean, status: number, now: number): boolean {
    if (!this.chosen) return this.selection.release(peer, hasFailed, now);
    this.selection.triesLeft--;
    this.lastFailure = [hasFailed ? "failed" : "next", status];
    return false;
  }

  setPeer(text: Bytes, port: number, tlsName: Bytes | undefined): Bytes | undefined {
    const address = parsePeerAddress(text, port);
    if (typeof address === "string") return address;
    const peer = new Peer({ ...DEFAULT_SERVER, index: 0, name: text, address }, address);
    this.chosen = { pool: this.group.pool, ...this.chosen, peer, tlsName };
    return undefined;
  }

  bind(text: Bytes): Bytes | undefined {
    const local = parseLocalAddress(text);
    if (!local) return `invalid addr ${text}`;
    this.request.local = local;
    return undefined;
  }

  keepAlive({ timeout, requests }: KeepaliveLimits): Bytes | undefined {
    if (!this.chosen) return "no current peer set";
    this.chosen.pool = this.group.hookPool;
    this.chosen.keepalive = { timeout: Math.min(timeout || Infinity, LONGEST_TIME), requests: requests || Infinity };
    return undefined;
  }

  setMoreTries(count: number): boolean {
    const planned = this.triesMade + this.selection.triesLeft - 1;
    this.moreTries = Math.min(count, (this.maxTries || Infinity) - planned);
    return this.moreTries === count;
  }

  setTimeouts(given: Partial<Timeouts>): void {
    const { request } = this;
    const limit = (kind: keyof Timeouts) => Math.min(given[kind] ?? request.timeouts[kind], LONGEST_TIME);
    request.timeouts = { connect: limit("connect"), send: limit("send"), read: limit("read") };
  }

  setTls(isOn: boolean): void {
    this.request.isSecure = isOn;
  }

  recreateRequest(): void {
    this.request.compose();
  }

  private ask({ by, data }: Hook): HookVerdict {
    const { exchange } = this.request;
    this.chosen = undefined;
    this.moreTries = 0;
    this.triesMade++;
    this.isChoosing = true;
    const verdict = peerHooks(exchange.worker).get(by)!(exchange, data);
    this.isChoosing = false;
    return verdict;
  }
}

/** An address that needs no lookup, or nginx's words for what is wrong with it. */
function parsePeerAddress(text: Bytes, port: number): Address | Bytes {
  const address = parseAddress(text, port);
  if (address) return isLiteral(address) ? address : "no host allowed";
  const withAnyPort = parseAddress(text.replace(/(?<=^[^:]*|\]):[^\]]*$/, ""), 80);
  if (withAnyPort || /^:.*:/.test(text)) return "invalid port";
  if (text === "" || text[0] === ":") return "no host";
  return text[0] === "[" ? "invalid IPv6 address" : "invalid host";
}
