// ngx_lua refuses a C function as the body of a thread, a timer or a coroutine. Being native here does not tell, since
// lua-resty-core, the bundled libraries and parts of LuaJIT are Lua there.
import type { Runtime } from "../request/runtime.js";
import { argumentError, LuaFunction, type LuaTable, type LuaValue, type Vm } from "../vm/index.js";

const members = (prefix: string, names: string): string[] => names.split(" ").map((name) => prefix + name);

/** The parts of the API that ngx_lua writes in C, by the paths of their declarations. */
const NGX_IN_C = new Set([
  ...members("ngx.", "say print flush eof send_headers exec redirect log sleep on_abort run_worker_thread"),
  ...members("ngx.", "encode_args decode_args hmac_sha1 quote_sql_str resp.get_headers"),
  ...members("ngx.config.", "prefix nginx_configure"),
  ...members("ngx.location.", "capture capture_multi"),
  ...members("ngx.req.", "read_body discard_body get_body_data get_body_file get_post_args socket"),
  ...members("ngx.req.", "init_body append_body finish_body set_body_data set_body_file"),
  ...members("ngx.req.", "http_version raw_header set_uri set_uri_args"),
  ...members("ngx.socket.", "tcp stream udp"),
  ...members("ngx.thread.", "spawn wait kill"),
  ...members("ngx.timer.", "at every pending_count running_count"),
  ...members("dict:", "flush_expired get_keys llen lpop lpush rpop rpush"),
  ...members("tcpsock:", "bind connect send receive receiveany receiveuntil close"),
  ...members("tcpsock:", "settimeout settimeouts setkeepalive getreusedtimes"),
  ...members("udpsock:", "setpeername send receive close settimeout"),
  "print",
]);

/** The standard libraries are C, but for these functions. */
const STANDARD_IN_LUA: Readonly<Record<string, readonly LuaValue[]>> = {
  _G: ["require"],
  string: ["len"],
  table: ["foreach", "foreachi", "getn", "move", "remove"],
  math: ["deg", "rad"],
  bit: [],
  io: [],
  os: [],
  debug: [],
};

const cFunctions = new WeakSet<LuaFunction>();

export function markIfInC(path: string, native: LuaFunction): LuaFunction {
  if (NGX_IN_C.has(path)) cFunctions.add(native);
  return native;
}

export function markStandardLibrary({ globals }: Vm): void {
  for (const [library, inLua] of Object.entries(STANDARD_IN_LUA)) {
    (globals.get(library) as LuaTable).forEach((value, name) => {
      if (value instanceof LuaFunction && !inLua.includes(name)) cFunctions.add(value);
    });
  }
}

/** Outside a server, any function passes. */
export function checkLuaFunction({ options }: Runtime, value: LuaValue, position: number): LuaFunction {
  if (value instanceof LuaFunction && !(options.isServer && cFunctions.has(value))) return value;
  throw argumentError(position, "Lua function expected");
}
