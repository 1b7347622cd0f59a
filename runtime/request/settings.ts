import type { Bytes } from "../vm/index.js";
import type { Log } from "./log.js";

/** What a location's directives tell the Lua API. Times are in milliseconds and sizes in bytes. */
export interface Settings {
  /** `error_log`; without one, the runtime's log. */
  readonly log: Log | undefined;
  /** `lua_check_client_abort` */
  readonly checkClientAbort: boolean;
  /** `lua_transform_underscores_in_response_headers` */
  readonly transformUnderscores: boolean;
  /** `client_body_buffer_size`: a larger body goes to a temporary file. */
  readonly bodyBufferSize: number;
  /** `client_body_in_file_only` */
  readonly bodyInFileOnly: "off" | "on" | "clean";
  /** `client_body_temp_path`; without one, the system's temporary folder. */
  readonly bodyTempPath: string | undefined;
  /** `lua_socket_connect_timeout` */
  readonly socketConnectTimeout: number;
  /** `lua_socket_send_timeout` */
  readonly socketSendTimeout: number;
  /** `lua_socket_read_timeout` */
  readonly socketReadTimeout: number;
  /** `lua_socket_keepalive_timeout` */
  readonly socketKeepaliveTimeout: number;
  /** `lua_socket_pool_size` */
  readonly socketPoolSize: number;
  /** `lua_socket_buffer_size` */
  readonly socketBufferSize: number;
  /** `lua_socket_log_errors` */
  readonly socketLogErrors: boolean;
  /** `resolver`: name servers as `address` or `address:port`. Without it, the system resolves names. */
  readonly resolver:
    { readonly servers: readonly string[]; readonly ipv6: boolean; readonly valid?: number } | undefined;
  /** `resolver_timeout` */
  readonly resolverTimeout: number;
  /** What the file of `lua_ssl_trusted_certificate` holds. */
  readonly sslTrustedCertificate: Bytes | undefined;
  /** `lua_ssl_verify_depth` */
  readonly sslVerifyDepth: number;
  /** `lua_ssl_protocols`, such as `TLSv1.2`. */
  readonly sslProtocols: readonly string[] | undefined;
  /** `lua_ssl_ciphers` */
  readonly sslCiphers: string | undefined;
}

export const DEFAULT_SETTINGS: Settings = {
  log: undefined,
  checkClientAbort: false,
  transformUnderscores: true,
  bodyBufferSize: 8192,
  bodyInFileOnly: "off",
  bodyTempPath: undefined,
  socketConnectTimeout: 60_000,
  socketSendTimeout: 60_000,
  socketReadTimeout: 60_000,
  socketKeepaliveTimeout: 60_000,
  socketPoolSize: 30,
  socketBufferSize: 4096,
  socketLogErrors: true,
  resolver: undefined,
  resolverTimeout: 30_000,
  sslTrustedCertificate: undefined,
  sslVerifyDepth: 1,
  sslProtocols: undefined,
  sslCiphers: undefined,
};
