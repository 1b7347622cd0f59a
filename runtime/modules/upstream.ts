// lua-upstream-nginx-module's `ngx.upstream`.

import { ngxFunction } from "../ngx/declare.js";
import { failure } from "../ngx/failure.js";
import type { Runtime } from "../request/runtime.js";
import type { PeerDescription, ServerDescription, UpstreamGroup } from "../request/upstreams.js";
import type { Clock } from "../scheduler/clock.js";
import { checkInteger, checkString, isTruthy, luaError, LuaTable, type LuaValue, type Results } from "../vm/index.js";
import { coreModule } from "./declare.js";

const NOT_FOUND = failure("upstream not found");

const limitsOf = ({ weight, maxFails, failTimeout }: ServerDescription) => ({
  weight,
  max_fails: maxFails,
  fail_timeout: failTimeout / 1000,
});

function serverTable(server: ServerDescription, peers: readonly PeerDescription[]): LuaTable {
  const addresses = peers.filter((peer) => peer.server === server).map(({ name }) => name);
  return LuaTable.fromRecord({
    name: server.name,
    addr: addresses.length === 1 ? addresses[0] : LuaTable.fromList(addresses),
    ...limitsOf(server),
    ...(server.backup && { backup: true }),
    ...(server.down && { down: true }),
  });
}

function peerTable(peer: PeerDescription, id: number, clock: Clock): LuaTable {
  const since1970 = (moment: number) => Math.floor((clock.now() - clock.monotonic() + moment) / 1000);
  return LuaTable.fromRecord({
    id,
    name: peer.name,
    ...limitsOf(peer.server),
    current_weight: peer.currentWeight,
    effective_weight: peer.effectiveWeight,
    conns: peer.active,
    fails: peer.fails,
    ...(peer.failedAt > -Infinity && { accessed: since1970(peer.failedAt) }),
    ...(peer.checkedAt > -Infinity && { checked: since1970(peer.checkedAt) }),
    ...(peer.isDown && { down: true }),
  });
}

const peersOf = (group: UpstreamGroup, areBackups: boolean): PeerDescription[] =>
  group.listPeers().filter(({ server }) => server.backup === areBackups);

/** For the functions that take an upstream's name and give a list. */
const listing =
  (list: (group: UpstreamGroup, clock: Clock) => LuaTable[]) =>
  ({ options, clock }: Runtime, ...args: LuaValue[]): Results => {
    if (args.length !== 1) throw luaError("exactly one argument expected");
    const name = checkString(args[0], 1);
    const group = options.upstreams?.find(name);
    return group ? LuaTable.fromList(list(group, clock)) : NOT_FOUND;
  };

const peerListing = (areBackups: boolean) =>
  listing((group, clock) => peersOf(group, areBackups).map((peer, id) => peerTable(peer, id, clock)));

export const upstreamModule = coreModule("ngx.upstream", "The site's [upstreams](proxy.md#upstreams-from-lua).", [
  ngxFunction(
    {
      path: "upstream.get_upstreams",
      syntax: "names = upstream.get_upstreams()",
      summary: "The names of all upstreams, with the hosts that `proxy_pass` writes out.",
    },
    ({ options }, ...args) => {
      if (args.length > 0) throw luaError("no argument expected");
      return LuaTable.fromList(options.upstreams?.names() ?? []);
    },
  ),
  ngxFunction(
    {
      path: "upstream.get_servers",
      syntax: "servers, err = upstream.get_servers(name)",
      summary: "Its `server` lines, each with its addresses.",
    },
    listing((group) => {
      const peers = group.listPeers();
      return group.servers.map((server) => serverTable(server, peers));
    }),
  ),
  ngxFunction(
    {
      path: "upstream.get_primary_peers",
      syntax: "peers, err = upstream.get_primary_peers(name)",
      summary: "A record for each address that is no backup, with its `id`, load and failures.",
    },
    peerListing(false),
  ),
  ngxFunction(
    {
      path: "upstream.get_backup_peers",
      syntax: "peers, err = upstream.get_backup_peers(name)",
      summary: "The same for the backups.",
    },
    peerListing(true),
  ),
  ngxFunction(
    {
      path: "upstream.set_peer_down",
      syntax: "ok, err = upstream.set_peer_down(name, is_backup, id, down)",
      summary: "Takes a peer out of use or back into it: in this worker, or in all if the upstream has a `zone`.",
    },
    ({ options }, ...args) => {
      if (args.length !== 4) throw luaError("exactly 4 arguments expected");
      const name = checkString(args[0], 1);
      const group = options.upstreams?.find(name);
      if (!group) return NOT_FOUND;
      const isBackup = isTruthy(args[1]);
      const peers = peersOf(group, isBackup);
      if (isBackup && peers.length === 0) return failure("no backup peers");
      const peer = peers[checkInteger(args[2], 3)];
      if (!peer) return failure("bad peer id");
      group.setDown(peer, isTruthy(args[3]));
      return true;
    },
  ),
  ngxFunction(
    {
      path: "upstream.current_upstream_name",
      syntax: "name = upstream.current_upstream_name()",
      summary: "The upstream that the request is proxied to, from the content phase on.",
    },
    ({ options, request }) => {
      if (request.phase === "init") throw luaError("no request object found");
      return options.upstreams?.nameFor(request);
    },
  ),
]);
