import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, parseAddress } from "../../config/address.js";
import type { Reading } from "../../config/reading.js";
import { type Context, HTTP, Scope } from "../../config/scope.js";
import { command, type Form, type Summary, table } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { integer, parameter, type Parser, show, time } from "../../config/values.js";

/** How an upstream chooses its server. */
export type Balancing =
  | { readonly kind: "round_robin" | "least_conn" | "ip_hash" }
  | { readonly kind: "hash" | "consistent"; readonly key: Template };

export interface Peer {
  /** As it was written, which is what a consistent hash goes by. */
  readonly name: Bytes;
  readonly address: Address;
  readonly weight: number;
  readonly maxFails: number;
  readonly failTimeout: number;
  readonly backup: boolean;
  /** It is never chosen, but keeps its share of a hash. */
  readonly down: boolean;
}

export interface Upstream {
  readonly peers: readonly Peer[];
  readonly balancing: Balancing;
  /** How many idle connections are kept. */
  readonly keepalive: number;
  readonly keepaliveTimeout: number;
}

export const DEFAULT_PEER = { weight: 1, maxFails: 1, failTimeout: 10_000, backup: false, down: false };

export const DEFAULT_UPSTREAM: Upstream = {
  peers: [],
  balancing: { kind: "round_robin" },
  keepalive: 0,
  keepaliveTimeout: 60_000,
};

function readUpstream(reading: Reading, upstreams: Map<Bytes, Upstream>): void {
  const name = reading.args[0].toLowerCase();
  const scope = new Scope("upstream");
  reading.readBlock(scope);
  if (upstreams.has(name)) throw reading.mistake(`duplicate upstream "${name}"`);
  if (!reading.entries.some((entry) => entry.name === "server"))
    throw reading.mistake("no servers are inside upstream");
  upstreams.set(name, { ...DEFAULT_UPSTREAM, ...scope.own });
}

function readPeer(reading: Reading): Peer {
  const [text, ...options] = reading.args;
  const address = parseAddress(text, 80);
  if (!address) throw reading.mistake(`invalid host or port in upstream "${text}"`);
  const peer = { ...DEFAULT_PEER, name: text, address };
  for (const [name, value] of options.map(parameter)) {
    if (name === "weight" && value !== "0") peer.weight = integer(value, reading);
    else if (name === "max_fails") peer.maxFails = integer(value, reading);
    else if (name === "fail_timeout") peer.failTimeout = time(value, reading);
    else if (name === "backup" || name === "down") peer[name] = true;
    else throw reading.unsupported(name);
  }
  return peer;
}

function readHash(reading: Reading): Balancing {
  const [key, option] = reading.args;
  if (option !== undefined && option !== "consistent") throw reading.mistake(`invalid parameter "${option}"`);
  return { kind: option ? "consistent" : "hash", key: reading.template(key) };
}

const IN_UPSTREAM: readonly Context[] = ["upstream"];

const method = (summary: string, args: Form["args"], read: (reading: Reading) => Balancing) =>
  command(summary, { in: IN_UPSTREAM, args }, (reading) => (reading.scope.own.balancing = read(reading)));

function amount(summary: Summary, key: "keepalive" | "keepaliveTimeout", parse: Parser<number>) {
  const shape = { in: IN_UPSTREAM, once: key, shownDefault: show(parse, DEFAULT_UPSTREAM[key]) };
  return command(summary, shape, (reading) => (reading.scope.own[key] = parse(reading.args[0], reading)));
}

/** Those inside the block fill in the fields of its `Upstream`. */
export const UPSTREAM_DIRECTIVES = {
  upstream: table("Names a group of servers, which take turns by weight.", { in: HTTP, block: true }, readUpstream),
  upstream_server: command(
    { server: "An address, with `weight`, `max_fails`, `fail_timeout`, `backup` and `down`." },
    { in: IN_UPSTREAM, args: [1, Infinity] },
    (reading) => reading.scope.collection<Peer[]>("peers", []).push(readPeer(reading)),
  ),
  least_conn: method("Chooses the least busy server.", [0, 0], () => ({ kind: "least_conn" })),
  ip_hash: method("Chooses by the client's network.", [0, 0], () => ({ kind: "ip_hash" })),
  hash: method("Chooses by a key; with `consistent`, on a ring.", [1, 2], readHash),
  keepalive: amount("How many idle connections are kept.", "keepalive", integer),
  upstream_keepalive_timeout: amount({ keepalive_timeout: "For how long." }, "keepaliveTimeout", time),
};
