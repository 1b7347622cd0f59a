// A location's settings, as the Lua API wants them.

import type { Log } from "../../runtime/request/log.js";
import type { Settings as LuaSettings, SslSettings } from "../../runtime/request/settings.js";
import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { Settings } from "../config/site.js";
import { formatAddress } from "../config/values.js";

const text = (path: Bytes | undefined): string | undefined => path && decodeUtf8(path);

/** `shared` keeps equal objects identical, since the sockets cache what they derive from them. */
export function toLuaSettings(settings: Settings, log: Log | undefined, shared: Map<string, object>): LuaSettings {
  const share = <Value extends object>(value: Value): Value => {
    const key = JSON.stringify(value);
    if (!shared.has(key)) shared.set(key, value);
    return shared.get(key) as Value;
  };
  return {
    log,
    checkClientAbort: settings.lua_check_client_abort,
    transformUnderscores: settings.lua_transform_underscores_in_response_headers,
    bodyBufferSize: settings.client_body_buffer_size,
    bodyInFileOnly: settings.client_body_in_file_only,
    bodyTempPath: text(settings.client_body_temp_path),
    socketConnectTimeout: settings.lua_socket_connect_timeout,
    socketSendTimeout: settings.lua_socket_send_timeout,
    socketReadTimeout: settings.lua_socket_read_timeout,
    socketKeepaliveTimeout: settings.lua_socket_keepalive_timeout,
    socketPoolSize: settings.lua_socket_pool_size,
    socketLogErrors: settings.lua_socket_log_errors,
    resolver: resolverOf(settings, share),
    resolverTimeout: settings.resolver_timeout,
    ssl: share<SslSettings>({
      trustedCertificate: text(settings.lua_ssl_trusted_certificate),
      crl: text(settings.lua_ssl_crl),
      verifyDepth: settings.lua_ssl_verify_depth,
      protocols: settings.lua_ssl_protocols.length > 0 ? settings.lua_ssl_protocols : undefined,
      ciphers: settings.lua_ssl_ciphers,
    }),
  };
}

function resolverOf({ resolver }: Settings, share: <Value extends object>(value: Value) => Value) {
  if (typeof resolver !== "object") return resolver;
  const { servers, valid, ipv4, ipv6, local } = resolver;
  return local && servers.length === 0 ? "system" : share({ servers: servers.map(formatAddress), valid, ipv4, ipv6 });
}
