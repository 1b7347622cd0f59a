import { isIP } from "node:net";
import type { RequestSettings } from "../../../runtime/request/settings.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, parseAddress } from "../../config/address.js";
import type { Reading } from "../../config/reading.js";
import { type Context, HTTP, Scope } from "../../config/scope.js";
import { command, type Form, type Summary, table } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { coarseTime, integer, parameter, type Parser, positive, show, size, time } from "../../config/values.js";
import { readResolver } from "../resolver.js";
import type { Hook } from "./hook.js";

/** How an upstream chooses its server. */
export type Balancing =
  | { readonly kind: "round_robin" | "least_conn" | "ip_hash" | "random" | "random_two" }
  | { readonly kind: "hash" | "consistent"; readonly key: Template };

/** A `server` of an upstream. */
export interface UpstreamServer {
  /** Its place in the block. */
  readonly index: number;
  /** As it was written, which is what a consistent hash goes by. */
  readonly name: Bytes;
  readonly address: Address;
  readonly weight: number;
  /** The most requests at once; Infinity for no limit. */
  readonly maxConns: number;
  readonly maxFails: number;
  readonly failTimeout: number;
  readonly backup: boolean;
  /** It is never chosen, but keeps its share of a hash. */
  readonly down: boolean;
  /** Its name is asked of the resolver again whenever the answer has expired. */
  readonly resolve?: boolean;
}

export interface Upstream {
  /** As it was written. For a host in `proxy_pass`, only the full name has the port. */
  readonly name: Bytes;
  readonly fullName: Bytes;
  readonly servers: readonly UpstreamServer[];
  readonly balancing: Balancing;
  /** How many idle connections are kept. */
  readonly keepalive: number;
  readonly keepaliveTimeout: number;
  /** How many requests a connection may carry, and for how long. */
  readonly keepaliveRequests: number;
  readonly keepaliveTime: number;
  /** The shared zone that holds its peers' records. */
  readonly zone?: Bytes;
  /** These take the place of the `http` level's. */
  readonly resolver?: RequestSettings["resolver"];
  readonly resolverTimeout?: number;
  readonly hook?: Hook;
  /** How many idle connections are kept for the hook. */
  readonly keepaliveForHook: number;
  /** It has no `server` of its own, and leaves every choice to its hook. */
  readonly hasOnlyPlaceholder?: boolean;
}

export const DEFAULT_SERVER = {
  weight: 1,
  maxConns: Infinity,
  maxFails: 1,
  failTimeout: 10_000,
  backup: false,
  down: false,
};

export const DEFAULT_UPSTREAM: Omit<Upstream, "name" | "fullName"> = {
  servers: [],
  balancing: { kind: "round_robin" },
  keepalive: 0,
  keepaliveTimeout: 60_000,
  keepaliveRequests: 1000,
  keepaliveTime: 3_600_000,
  keepaliveForHook: 32,
};

const PLACEHOLDER = { ...DEFAULT_SERVER, index: 0, name: "0.0.0.1", address: { host: "0.0.0.1", port: 80 } };

/** nginx's least: eight pages. */
const MIN_ZONE_SIZE = 32 * 1024;
/** Room for a name with some sixty addresses, on a hundred workers. */
const ZONE_SIZE_PER_SERVER = 64 * 1024;

const UNSUPPORTED_PARAMETERS = ["service", "route", "slow_start", "drain"];

function readUpstream(reading: Reading, upstreams: Map<Bytes, Upstream>): void {
  const [written] = reading.args;
  const name = written.toLowerCase();
  const scope = new Scope("upstream");
  reading.readBlock(scope);
  if (upstreams.has(name)) throw reading.mistake(`duplicate upstream "${name}"`);
  const count = reading.entries.filter((entry) => entry.name === "server").length;
  if (count === 0 && !scope.own.hook) throw reading.mistake("no servers are inside upstream");
  if (count === 0) Object.assign(scope.own, { servers: [PLACEHOLDER], hasOnlyPlaceholder: true });
  const hasOnlyBackups = (scope.own.servers as UpstreamServer[] | undefined)?.every(({ backup }) => backup);
  if (hasOnlyBackups && !reading.draft.isReadingOptions) throw reading.mistake(`no servers in upstream "${name}"`);
  // Each upstream has memory of its own, whatever name and size its `zone` gives, so that none runs short.
  const zone = scope.given.has("zone") ? `upstream ${name}` : undefined;
  const zoneSize = MIN_ZONE_SIZE + count * ZONE_SIZE_PER_SERVER;
  if (zone) reading.draft.zones.set(zone, { size: zoneSize, owner: "zone", endsAtReload: true });
  upstreams.set(name, { ...DEFAULT_UPSTREAM, ...scope.own, name: written, fullName: written, zone });
}

function readServer(reading: Reading): void {
  const [text, ...options] = reading.args;
  const address = parseAddress(text, 80);
  if (!address) throw reading.mistake(`invalid host or port in upstream "${text}"`);
  const servers = reading.scope.collection<UpstreamServer[]>("servers", []);
  const server = { ...DEFAULT_SERVER, index: servers.length, name: text, address, resolve: false };
  for (const option of options) {
    const [name, value] = parameter(option);
    if (name === "weight") server.weight = positive(integer)(value, reading);
    else if (name === "max_conns") server.maxConns = integer(value, reading) || Infinity;
    else if (name === "max_fails") server.maxFails = integer(value, reading);
    else if (name === "fail_timeout") server.failTimeout = coarseTime(value, reading);
    else if (option === "backup") server.backup = true;
    else if (option === "resolve") server.resolve = "host" in address && isIP(address.host) === 0;
    else if (option === "down") server.down = true;
    else if (UNSUPPORTED_PARAMETERS.includes(name)) throw reading.unsupported(name);
    else throw reading.mistake(`invalid parameter "${option}"`);
  }
  const { kind } = (reading.scope.own.balancing ?? DEFAULT_UPSTREAM.balancing) as Balancing;
  if (server.backup && kind !== "round_robin" && kind !== "least_conn" && !reading.draft.isReadingOptions) {
    throw reading.mistake('balancing method does not support parameter "backup"');
  }
  servers.push(server);
}

function checkZone(reading: Reading): void {
  const [name, amount] = reading.args;
  if (name === "") throw reading.mistake('invalid zone name ""');
  if (amount !== undefined && size(amount, reading) < MIN_ZONE_SIZE)
    throw reading.mistake(`zone "${name}" is too small`);
}

function readHash(reading: Reading): Balancing {
  const [key, option] = reading.args;
  if (option !== undefined && option !== "consistent") throw reading.mistake(`invalid parameter "${option}"`);
  return { kind: option ? "consistent" : "hash", key: reading.template(key) };
}

function readRandom(reading: Reading): Balancing {
  const wrong = reading.args.find((arg, index) => arg !== ["two", "least_conn"][index]);
  if (wrong !== undefined) throw reading.mistake(`invalid parameter "${wrong}"`);
  return { kind: reading.args.length > 0 ? "random_two" : "random" };
}

const IN_UPSTREAM: readonly Context[] = ["upstream"];

const method = (summary: string, args: Form["args"], read: (reading: Reading) => Balancing) =>
  command(summary, { in: IN_UPSTREAM, args }, (reading) => (reading.scope.own.balancing = read(reading)));

function amount(summary: Summary, key: keyof Upstream & `keepalive${string}`, parse: Parser<number>) {
  const initial = DEFAULT_UPSTREAM[key];
  const shape = { in: IN_UPSTREAM, once: key, shownDefault: initial > 0 ? show(parse, initial) : undefined };
  return command(summary, shape, (reading) => (reading.scope.own[key] = parse(reading.args[0], reading)));
}

/** Those inside the block fill in the fields of its `Upstream`. */
export const UPSTREAM_DIRECTIVES = {
  upstream: table("Names a group of servers, which take turns by weight.", { in: HTTP, block: true }, readUpstream),
  upstream_server: command(
    { server: "An address, with `weight`, `max_conns`, `max_fails`, `fail_timeout`, `backup`, `down` and `resolve`." },
    { in: IN_UPSTREAM, args: [1, Infinity] },
    readServer,
  ),
  least_conn: method("Chooses the least busy server.", [0, 0], () => ({ kind: "least_conn" })),
  ip_hash: method("Chooses by the client's network.", [0, 0], () => ({ kind: "ip_hash" })),
  hash: method("Chooses by a key; with `consistent`, on a ring.", [1, 2], readHash),
  random: method("Chooses by chance; with `two`, the less busy of two such.", [0, 2], readRandom),
  keepalive: amount("How many idle connections are kept.", "keepalive", positive(integer)),
  upstream_keepalive_timeout: amount({ keepalive_timeout: "For how long." }, "keepaliveTimeout", time),
  upstream_keepalive_requests: amount(
    { keepalive_requests: "The most requests on one." },
    "keepaliveRequests",
    integer,
  ),
  upstream_keepalive_time: amount({ keepalive_time: "The age at which one is closed." }, "keepaliveTime", time),
  balancer_keepalive: amount(
    "How many are kept for `balancer.enable_keepalive`.",
    "keepaliveForHook",
    positive(integer),
  ),
  upstream_resolver: command(
    { resolver: "The name servers for the servers with `resolve`." },
    { in: IN_UPSTREAM, args: [1, Infinity], once: "resolver" },
    (reading) => (reading.scope.own.resolver = readResolver(reading)),
  ),
  upstream_resolver_timeout: command(
    { resolver_timeout: "How long they may take." },
    { in: IN_UPSTREAM, once: "resolver_timeout" },
    (reading) => (reading.scope.own.resolverTimeout = time(reading.args[0], reading)),
  ),
  zone: command(
    "Makes all workers share the servers' turns, failures and load.",
    { in: IN_UPSTREAM, args: [1, 2], once: "zone" },
    checkZone,
  ),
};
