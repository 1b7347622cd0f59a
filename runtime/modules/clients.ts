import type { LuaValue } from "../vm/index.js";
import type { Runtime } from "../request/runtime.js";
import { wireCrypto } from "./crypto/wire.js";
import type { BuiltInModule } from "./declare.js";
import { runLuaLibFile, twoPartModule } from "./lua-lib.js";

function openMysql({ vm }: Runtime): LuaValue {
  const part = (name: string, ...args: LuaValue[]) => runLuaLibFile(vm, `resty/mysql/${name}.lua`, ...args);
  const packets = part("packets");
  const login = part("login", packets, part("methods", wireCrypto()));
  return runLuaLibFile(vm, "resty/mysql.lua", packets, login, part("results", packets), part("charsets"));
}

/** The libraries on cosockets that OpenResty bundles, but for Redis's. */
export const clientModules: readonly BuiltInModule[] = [
  { name: "resty.mysql", summary: "A client for MySQL and MariaDB.", load: openMysql },
  twoPartModule("resty.memcached", "A client for memcached.", "resty/memcached/replies.lua"),
  twoPartModule("resty.dns.resolver", "Asks name servers for records of any type.", "resty/dns/message.lua"),
  {
    name: "resty.websocket.protocol",
    summary: "Reads and writes WebSocket frames.",
    load: ({ vm }) => runLuaLibFile(vm, "resty/websocket/protocol.lua", wireCrypto()),
  },
  twoPartModule("resty.websocket.server", "The server's side of a WebSocket.", "resty/websocket/peer.lua"),
  twoPartModule("resty.websocket.client", "The client's side of a WebSocket.", "resty/websocket/peer.lua"),
  twoPartModule(
    "resty.upstream.healthcheck",
    "Checks an upstream's peers, and takes those that fail out of use.",
    "resty/upstream/healthcheck/checker.lua",
  ),
];
