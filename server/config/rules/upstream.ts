import { Scope } from "../draft.js";
import { HTTP, type Reading, type Rule, type Rules } from "../reading.js";
import type { Balancing } from "../site.js";
import { integer, parameter, type Parser, parseAddress, time } from "../values.js";

function readUpstream(reading: Reading): void {
  const name = reading.args[0].toLowerCase();
  const scope = new Scope("upstream");
  reading.readBlock(scope);
  if (reading.draft.upstreams.has(name)) throw reading.mistake(`duplicate upstream "${name}"`);
  if (!reading.directive.children?.some((child) => child.name === "server")) {
    throw reading.mistake("no servers are inside upstream");
  }
  const { keepalive = 0, keepalive_timeout = 60_000 } = scope.own as Partial<Record<string, number>>;
  const { peers, balancing } = scope;
  reading.draft.upstreams.set(name, { peers, balancing, keepalive, keepaliveTimeout: keepalive_timeout });
}

function readPeer(reading: Reading): void {
  const [text, ...options] = reading.args;
  const address = parseAddress(text, 80);
  if (!address) throw reading.mistake(`invalid host or port in upstream "${text}"`);
  const peer = { name: text, address, weight: 1, maxFails: 1, failTimeout: 10_000, backup: false, down: false };
  for (const [name, value] of options.map(parameter)) {
    if (name === "weight" && value !== "0") peer.weight = integer(value, reading);
    else if (name === "max_fails") peer.maxFails = integer(value, reading);
    else if (name === "fail_timeout") peer.failTimeout = time(value, reading);
    else if (name === "backup" || name === "down") peer[name] = true;
    else throw reading.unsupported(name);
  }
  reading.scope.peers.push(peer);
}

function readHash(reading: Reading): Balancing {
  const [key, option] = reading.args;
  if (option !== undefined && option !== "consistent") throw reading.mistake(`invalid parameter "${option}"`);
  return { kind: option ? "consistent" : "hash", key: reading.template(key) };
}

const method = (args: Rule["args"], read: (reading: Reading) => Balancing): Rule => ({
  in: ["upstream"],
  args,
  read: (reading) => (reading.scope.balancing = read(reading)),
});

const number = (key: string, parse: Parser<number>): Rule => ({
  in: ["upstream"],
  args: [1, 1],
  once: key,
  read: (reading) => (reading.scope.own[key] = parse(reading.args[0], reading)),
});

export const UPSTREAM_RULES: Rules = {
  upstream: { in: HTTP, args: [1, 1], block: true, read: readUpstream },
  server: { in: ["upstream"], args: [1, Infinity], read: readPeer },
  least_conn: method([0, 0], () => ({ kind: "least_conn" })),
  ip_hash: method([0, 0], () => ({ kind: "ip_hash" })),
  hash: method([1, 2], readHash),
  keepalive: number("keepalive", integer),
  keepalive_timeout: number("keepalive_timeout", time),
};
