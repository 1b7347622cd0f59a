import { DEFAULT_LIMITS } from "../../../runtime/request/limits.js";
import { MAX_CAPTURED_LINE } from "../../../runtime/request/log-capture.js";
import { DEFAULT_SETTINGS } from "../../../runtime/request/settings.js";
import { MIN_ZONE_BYTES } from "../../../runtime/shared/zone.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { BRANCHES, CONTENT_BLOCKS, type Context, HTTP, UP_TO_IF, UP_TO_SERVER } from "../../config/scope.js";
import { derived, list, optional, scalar, type Setting } from "../../config/setting.js";
import { flag, integer, type Parser, size, time } from "../../config/values.js";
import type { Conf } from "../../core/module.js";
import { addStep, SCRIPT_BLOCKS, setTarget } from "../rewrite/script.js";
import { type LuaCode, type LuaPhase, luaRules, setContentCode } from "./code.js";
import { SOCKET_TLS_DIRECTIVES } from "./socket-tls.js";
import { threadPools } from "./thread-pools.js";

const handler = (phase: LuaPhase, summary: string, contexts: readonly Context[]): Setting<LuaCode | undefined> => ({
  initial: undefined,
  rules: (key) => luaRules(phase, summary, contexts, (code, { scope }) => (scope.own[key] = code)),
});

const contentHandler: Setting<LuaCode | undefined> = {
  initial: undefined,
  inheritedBy: BRANCHES,
  rules: () =>
    luaRules("content", "Makes the response.", CONTENT_BLOCKS, (code, { scope }) => setContentCode(scope, code)),
};

function addSetStep(code: LuaCode, reading: Reading): void {
  const args = reading.args.slice(2).map((arg) => reading.template(arg));
  addStep(reading, { kind: "compute", variable: setTarget(reading, reading.args[0]), by: "lua", data: code, args });
}

const setHandler: Setting<undefined> = {
  initial: undefined,
  rules: () => luaRules("set", "Sets a variable to its result, as a step of the script.", SCRIPT_BLOCKS, addSetStep),
};

function readSharedDictionary(reading: Reading): Bytes[] {
  const [name, written] = reading.args;
  if (name === "") throw reading.mistake('invalid lua shared dict name ""');
  const bytes = size(written, reading);
  if (bytes < MIN_ZONE_BYTES) throw reading.mistake(`invalid lua shared dict size "${written}"`);
  if (reading.draft.zones.get(name)?.owner === reading.name) {
    throw reading.mistake(`lua_shared_dict "${name}" is already defined`);
  }
  reading.sharedZone(name, bytes);
  return [name];
}

const searchPath: Parser<Bytes> = (value, { draft }) => value.replace(/\$prefix|\$\{prefix\}/g, () => draft.prefix);

const captureSize: Parser<number> = (value, reading) => {
  const bytes = size(value, reading);
  if (bytes >= MAX_CAPTURED_LINE) return bytes;
  throw reading.mistake(`invalid capture error log size "${value}", minimum size is ${MAX_CAPTURED_LINE}`);
};

const perLocation = <Value>(summary: string, parse: Parser<Value>, initial: Value) =>
  scalar(summary, parse, initial, UP_TO_IF);

export const LUA_DIRECTIVES = {
  init_by_lua: handler("init", "Runs before the ports open.", HTTP),
  init_worker_by_lua: handler("init_worker", "Runs as a worker starts, and may start timers.", HTTP),
  exit_worker_by_lua: handler("exit_worker", "Runs as a worker stops.", HTTP),
  ssl_client_hello_by_lua: handler("ssl_client_hello", "Sees a TLS client's first message.", UP_TO_SERVER),
  ssl_session_fetch_by_lua: handler("ssl_session_fetch", "Finds a TLS session that a client would resume.", HTTP),
  ssl_certificate_by_lua: handler("ssl_cert", "Chooses the certificate of a TLS handshake.", UP_TO_SERVER),
  ssl_session_store_by_lua: handler("ssl_session_store", "Sees each new TLS session.", HTTP),
  set_by_lua: setHandler,
  server_rewrite_by_lua: handler("server_rewrite", "Runs before a location is chosen.", UP_TO_SERVER),
  rewrite_by_lua: handler("rewrite", "Runs after the location's script.", UP_TO_IF),
  access_by_lua: handler("access", "Runs after the other access checks.", UP_TO_IF),
  precontent_by_lua: handler(
    "precontent",
    "Runs after `try_files` and `mirror`, before the response is made.",
    UP_TO_IF,
  ),
  content_by_lua: contentHandler,
  header_filter_by_lua: handler("header_filter", "Sees the response's head.", UP_TO_IF),
  body_filter_by_lua: handler("body_filter", "Sees each piece of its body.", UP_TO_IF),
  log_by_lua: handler("log", "Runs once the response has gone.", UP_TO_IF),
  /** Every piece of Lua that the site names. */
  lua_code: derived<readonly LuaCode[]>([]),
  rewrite_by_lua_no_postpone: scalar("Runs `rewrite_by_lua` first in its phase.", flag, false, HTTP),
  access_by_lua_no_postpone: scalar("Runs `access_by_lua` first in its phase.", flag, false, HTTP),
  precontent_by_lua_no_postpone: scalar("Runs `precontent_by_lua` first in its phase.", flag, false, HTTP),

  lua_shared_dict: list("A name and a size for `ngx.shared`.", { in: HTTP, args: [2, 2] }, readSharedDictionary),
  lua_package_path: optional("`package.path`; `;;` stands for the default.", searchPath, HTTP),
  lua_package_cpath: optional("`package.cpath`.", searchPath, HTTP),
  lua_max_pending_timers: scalar("How many timers may wait.", integer, DEFAULT_LIMITS.maxPendingTimers, HTTP),
  lua_max_running_timers: scalar("How many may run.", integer, DEFAULT_LIMITS.maxRunningTimers, HTTP),
  lua_capture_error_log: optional("How much of the latest error log is kept for `ngx.errlog`.", captureSize, HTTP),
  thread_pool: threadPools,
  lua_worker_thread_vm_pool_size: scalar(
    "How many calls of `ngx.run_worker_thread` may be under way.",
    integer,
    DEFAULT_LIMITS.workerThreadVmPoolSize,
    HTTP,
  ),
  lua_regex_cache_max_entries: scalar(
    "How many patterns are kept.",
    integer,
    DEFAULT_LIMITS.regexCacheMaxEntries,
    HTTP,
  ),
  lua_regex_match_limit: scalar("The steps that a match may take.", integer, DEFAULT_LIMITS.regexMatchLimit, HTTP),
  lua_code_cache: perLocation("When off, each request has a fresh Lua world.", flag, true),
  lua_need_request_body: perLocation("Reads the body before a handler runs.", flag, false),
  lua_check_client_abort: perLocation("Stops a handler whose client leaves.", flag, DEFAULT_SETTINGS.checkClientAbort),
  lua_use_default_type: perLocation(
    "Gives `default_type` to a response with none.",
    flag,
    DEFAULT_SETTINGS.useDefaultType,
  ),
  lua_http10_buffering: perLocation(
    "Holds output for HTTP/1.0, to give its length.",
    flag,
    DEFAULT_SETTINGS.http10Buffering,
  ),
  lua_transform_underscores_in_response_headers: perLocation(
    "`ngx.header.a_b` stands for `a-b`.",
    flag,
    DEFAULT_SETTINGS.transformUnderscores,
  ),

  lua_socket_connect_timeout: perLocation("A cosocket's time to connect.", time, DEFAULT_SETTINGS.socketConnectTimeout),
  lua_socket_send_timeout: perLocation("Its time to send.", time, DEFAULT_SETTINGS.socketSendTimeout),
  lua_socket_read_timeout: perLocation("Its time to read.", time, DEFAULT_SETTINGS.socketReadTimeout),
  lua_socket_keepalive_timeout: perLocation("Its time in a pool.", time, DEFAULT_SETTINGS.socketKeepaliveTimeout),
  lua_socket_pool_size: perLocation("The idle connections in a pool.", integer, DEFAULT_SETTINGS.socketPoolSize),
  lua_socket_buffer_size: perLocation("The most that `receiveany` gives.", size, DEFAULT_SETTINGS.socketBufferSize),
  lua_socket_log_errors: perLocation("Logs a cosocket's failures.", flag, DEFAULT_SETTINGS.socketLogErrors),
  ...SOCKET_TLS_DIRECTIVES,
};

export type LuaConf = Conf<typeof LUA_DIRECTIVES>;
