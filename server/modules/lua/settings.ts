// The directives' values, as the runtime wants them.

import type { RuntimeOptions } from "../../../runtime/create-runtime.js";
import { LogCapture } from "../../../runtime/request/log-capture.js";
import type { RequestSettings } from "../../../runtime/request/settings.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Worker, Zones } from "../../core/worker.js";
import { lineFormat } from "../log/error-log.js";
import type { LuaConf } from "./directives.js";
import { checkSocketTls, socketTlsSettings } from "./socket-tls.js";

export function luaRequestSettings(conf: LuaConf, worker: Worker): Partial<RequestSettings> {
  const ssl = socketTlsSettings(conf, worker);
  checkSocketTls(conf, ssl);
  return {
    checkClientAbort: conf.lua_check_client_abort,
    useDefaultType: conf.lua_use_default_type,
    http10Buffering: conf.lua_http10_buffering,
    transformUnderscores: conf.lua_transform_underscores_in_response_headers,
    socketConnectTimeout: conf.lua_socket_connect_timeout,
    socketSendTimeout: conf.lua_socket_send_timeout,
    socketReadTimeout: conf.lua_socket_read_timeout,
    socketKeepaliveTimeout: conf.lua_socket_keepalive_timeout,
    socketPoolSize: conf.lua_socket_pool_size,
    socketBufferSize: conf.lua_socket_buffer_size,
    socketLogErrors: conf.lua_socket_log_errors,
    ssl,
  };
}

function joinPaths(first: Bytes | undefined, second: Bytes | undefined): Bytes | undefined {
  return first && second ? `${first.replace(/;+$/, "")};${second}` : (first ?? second);
}

/** Those of the zones that are `ngx.shared`'s. */
export function dictionaryZones(conf: LuaConf, zones: Zones): Zones {
  return Object.fromEntries(conf.lua_shared_dict.map((name) => [name, zones[name]]));
}

function logCaptureOf({ lua_capture_error_log: size }: LuaConf, worker: Worker): LogCapture | undefined {
  if (size === undefined) return undefined;
  const format = lineFormat(worker, worker.options.runtime?.worker?.id ?? 0);
  return new LogCapture(size, format);
}

/** What was given outranks the site's own. */
export function luaRuntimeOptions(conf: LuaConf, worker: Worker, given: RuntimeOptions): RuntimeOptions {
  return {
    ...given,
    path: joinPaths(given.path, conf.lua_package_path),
    cpath: joinPaths(given.cpath, conf.lua_package_cpath),
    sharedZones: { ...dictionaryZones(conf, worker.zones), ...given.sharedZones },
    threadPools: conf.thread_pool,
    logCapture: logCaptureOf(conf, worker),
    limits: {
      maxPendingTimers: conf.lua_max_pending_timers,
      maxRunningTimers: conf.lua_max_running_timers,
      regexCacheMaxEntries: conf.lua_regex_cache_max_entries,
      regexMatchLimit: conf.lua_regex_match_limit,
      workerThreadVmPoolSize: conf.lua_worker_thread_vm_pool_size,
      ...given.limits,
    },
  };
}
