import type { SecureContextOptions } from "node:tls";
import { UP_TO_SERVER } from "../reading.js";
import { configPath, flag, integer, oneOf, path, size, text, time } from "../values.js";
import { list, optional, scalar, single, words } from "./setting.js";

export const tlsVersion = oneOf("SSLv2", "SSLv3", "TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3");

const NODE_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;

/** A list of protocols, as Node's options. */
export function versionRange(protocols: readonly string[]): Pick<SecureContextOptions, "minVersion" | "maxVersion"> {
  const versions = NODE_VERSIONS.filter((version) => protocols.includes(version));
  return { minVersion: versions[0], maxVersion: versions.at(-1) };
}

const certificateFile = list({ in: UP_TO_SERVER }, (reading) => {
  const [file] = reading.args;
  if (/\$|^(data|engine):/.test(file)) throw reading.unsupported(file);
  return [configPath(file, reading)];
});

export const CLIENT_SETTINGS = {
  client_max_body_size: scalar(size, 1024 * 1024),
  client_body_buffer_size: scalar(size, 8192),
  client_body_in_file_only: scalar(oneOf("on", "clean", "off"), "off"),
  client_body_temp_path: single(undefined, { args: [1, 4] }, (reading) => path(reading.args[0], reading) || undefined),
  client_body_timeout: scalar(time, 60_000),
  client_header_timeout: scalar(time, 60_000, UP_TO_SERVER),
  large_client_header_buffers: single({ count: 4, size: 8192 }, { in: UP_TO_SERVER, args: [2, 2] }, (reading) => ({
    count: integer(reading.args[0], reading),
    size: size(reading.args[1], reading),
  })),
  ignore_invalid_headers: scalar(flag, true, UP_TO_SERVER),
  underscores_in_headers: scalar(flag, false, UP_TO_SERVER),
  merge_slashes: scalar(flag, true, UP_TO_SERVER),
  keepalive_timeout: single({ idle: 75_000, announced: 0 }, { args: [1, 2] }, (reading) => ({
    idle: time(reading.args[0], reading),
    announced: time(reading.args[1] ?? "0", reading),
  })),
  send_timeout: scalar(time, 60_000),
  ssl_certificate: certificateFile,
  ssl_certificate_key: certificateFile,
  ssl_protocols: words(tlsVersion, ["TLSv1.2", "TLSv1.3"], UP_TO_SERVER),
  ssl_ciphers: optional(text, UP_TO_SERVER),
  ssl_ecdh_curve: optional(text, UP_TO_SERVER),
  ssl_prefer_server_ciphers: scalar(flag, false, UP_TO_SERVER),
  ssl_session_tickets: scalar(flag, true, UP_TO_SERVER),
  ssl_dhparam: optional(configPath, UP_TO_SERVER),
};
