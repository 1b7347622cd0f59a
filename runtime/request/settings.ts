import type { Negotiation } from "../tls/context-options.js";
import { BASE32_ALPHABET } from "../codec/base32.js";
import type { Log } from "./log.js";

/** What a location's directives tell the Lua API. Times are in milliseconds and sizes in bytes. */
export interface RequestSettings {
  /** `error_log`; without one, the runtime's log. */
  readonly log: Log | undefined;
  /** `lua_check_client_abort` */
  readonly checkClientAbort: boolean;
  /** `lua_use_default_type` */
  readonly useDefaultType: boolean;
  /** `lua_http10_buffering` */
  readonly http10Buffering: boolean;
  /** `lua_transform_underscores_in_response_headers` */
  readonly transformUnderscores: boolean;
  /** `set_base32_alphabet` */
  readonly base32Alphabet: string;
  /** `set_base32_padding` */
  readonly base32Padding: boolean;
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
  /** `lua_socket_buffer_size`: the most that `receiveany` gives at once. */
  readonly socketBufferSize: number;
  /** `lua_socket_log_errors` */
  readonly socketLogErrors: boolean;
  /** `resolver`. A configuration without that directive has none, and cannot resolve names. */
  readonly resolver: ResolverSettings | "system" | undefined;
  /** `resolver_timeout` */
  readonly resolverTimeout: number;
  /** Locations that set no `lua_ssl_*` of their own share their parent's object. */
  readonly ssl: SslSettings;
}

export interface ResolverSettings {
  /** As `address:port`. */
  readonly servers: readonly string[];
  readonly valid?: number;
  readonly ipv4: boolean;
  readonly ipv6: boolean;
}

/** `lua_ssl_*`; paths are absolute. */
export interface SslSettings extends Negotiation {
  readonly trustedCertificate?: string;
  readonly crl?: string;
  readonly verifyDepth: number;
  readonly certificates?: readonly string[];
  readonly keys?: readonly string[];
  readonly keyLog?: string;
}

export const DEFAULT_SETTINGS: RequestSettings = {
  log: undefined,
  checkClientAbort: false,
  useDefaultType: true,
  http10Buffering: true,
  transformUnderscores: true,
  base32Alphabet: BASE32_ALPHABET,
  base32Padding: true,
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
  resolver: "system",
  resolverTimeout: 30_000,
  ssl: { verifyDepth: 1 },
};
