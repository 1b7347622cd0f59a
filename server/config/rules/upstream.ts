import { Scope } from "../draft.js";
import { HTTP, type Reading, type Rule, type Rules } from "../reading.js";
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
  reading.draft.upstreams.set(name, { peers: scope.peers, keepalive, keepaliveTimeout: keepalive_timeout });
}

function readPeer(reading: Reading): void {
  const [text, ...options] = reading.args;
  const address = parseAddress(text, 80);
  if (!address) throw reading.mistake(`invalid host or port in upstream "${text}"`);
  const peer = { address, weight: 1, maxFails: 1, failTimeout: 10_000, backup: false };
  for (const [name, value] of options.map(parameter)) {
    if (name === "weight" && value !== "0") peer.weight = integer(value, reading);
    else if (name === "max_fails") peer.maxFails = integer(value, reading);
    else if (name === "fail_timeout") peer.failTimeout = time(value, reading);
    else if (name === "backup") peer.backup = true;
    else if (name !== "down") throw reading.unsupported(name);
  }
  if (!options.includes("down")) reading.scope.peers.push(peer);
}

const number = (key: string, parse: Parser<number>): Rule => ({
  in: ["upstream"],
  args: [1, 1],
  once: key,
  read: (reading) => (reading.scope.own[key] = parse(reading.args[0], reading)),
});

export const UPSTREAM_RULES: Rules = {
  upstream: { in: HTTP, args: [1, 1], block: true, read: readUpstream },
  server: { in: ["upstream"], args: [1, Infinity], read: readPeer },
  keepalive: number("keepalive", integer),
  keepalive_timeout: number("keepalive_timeout", time),
};
