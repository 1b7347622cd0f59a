import type { Context } from "../draft.js";
import { luaRules } from "../lua-code.js";
import { HTTP, UP_TO_IF, UP_TO_SERVER } from "../reading.js";
import type { LuaCode, LuaPhase } from "../site.js";
import { configPath, flag, integer, type Parser, text, time } from "../values.js";
import { tlsVersion } from "./client.js";
import { optional, scalar, type Setting, words } from "./setting.js";

const handler = (phase: LuaPhase, contexts: readonly Context[]): Setting<LuaCode | undefined> => ({
  initial: undefined,
  rules: (key) => luaRules(phase, contexts, (code, { scope }) => (scope.own[key] = code)),
});

const searchPath: Parser<string> = (value, { draft }) => value.replace(/\$prefix|\$\{prefix\}/g, () => draft.prefix);

export const LUA_SETTINGS = {
  init_by_lua: handler("init", HTTP),
  init_worker_by_lua: handler("init_worker", HTTP),
  exit_worker_by_lua: handler("exit_worker", HTTP),
  server_rewrite_by_lua: handler("server_rewrite", UP_TO_SERVER),
  rewrite_by_lua: handler("rewrite", UP_TO_IF),
  access_by_lua: handler("access", UP_TO_IF),
  header_filter_by_lua: handler("header_filter", UP_TO_IF),
  body_filter_by_lua: handler("body_filter", UP_TO_IF),
  log_by_lua: handler("log", UP_TO_IF),
  rewrite_by_lua_no_postpone: scalar(flag, false, HTTP),
  access_by_lua_no_postpone: scalar(flag, false, HTTP),
  lua_package_path: optional(searchPath, HTTP),
  lua_package_cpath: optional(searchPath, HTTP),
  lua_max_pending_timers: scalar(integer, 1024, HTTP),
  lua_max_running_timers: scalar(integer, 256, HTTP),
  lua_regex_cache_max_entries: scalar(integer, 1024, HTTP),
  lua_regex_match_limit: scalar(integer, 0, HTTP),
  lua_code_cache: scalar(flag, true, UP_TO_IF),
  lua_need_request_body: scalar(flag, false, UP_TO_IF),
  lua_check_client_abort: scalar(flag, false, UP_TO_IF),
  lua_use_default_type: scalar(flag, true, UP_TO_IF),
  lua_http10_buffering: scalar(flag, true, UP_TO_IF),
  lua_transform_underscores_in_response_headers: scalar(flag, true, UP_TO_IF),
  lua_socket_connect_timeout: scalar(time, 60_000, UP_TO_IF),
  lua_socket_send_timeout: scalar(time, 60_000, UP_TO_IF),
  lua_socket_read_timeout: scalar(time, 60_000, UP_TO_IF),
  lua_socket_keepalive_timeout: scalar(time, 60_000, UP_TO_IF),
  lua_socket_pool_size: scalar(integer, 30, UP_TO_IF),
  lua_socket_log_errors: scalar(flag, true, UP_TO_IF),
  lua_ssl_trusted_certificate: optional(configPath),
  lua_ssl_crl: optional(configPath),
  lua_ssl_verify_depth: scalar(integer, 1),
  lua_ssl_ciphers: optional(text),
  lua_ssl_protocols: words(tlsVersion, []),
};
