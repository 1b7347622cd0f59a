// `lua_ssl_*`: the TLS of cosockets.

import { closeSync, openSync } from "node:fs";
import { secureContextFor } from "../../../runtime/ngx/socket/network/secure-context.js";
import { DEFAULT_SETTINGS, type SslSettings } from "../../../runtime/request/settings.js";
import { CertificateChain } from "../../../runtime/tls/certificates.js";
import { type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { list, optional, scalar, type ValuesOf, words } from "../../config/setting.js";
import { ConfigError } from "../../config/syntax/index.js";
import { configPath, integer, text } from "../../config/values.js";
import { interned } from "../../core/state.js";
import type { Worker } from "../../core/worker.js";
import { loadFile } from "../ssl/files.js";
import { readConfCommand, tlsVersion } from "../ssl/protocols.js";

const readFile = (reading: Reading): Bytes[] => [configPath(reading.args[0], reading)];

export const SOCKET_TLS_DIRECTIVES = {
  lua_ssl_trusted_certificate: optional("A file with the authorities that `sslhandshake` trusts.", configPath),
  lua_ssl_crl: optional("A file with revoked certificates.", configPath),
  lua_ssl_verify_depth: scalar("The longest chain to accept.", integer, DEFAULT_SETTINGS.ssl.verifyDepth),
  lua_ssl_certificate: list("A file with a certificate to present, unless `setclientcert` gives one.", {}, readFile),
  lua_ssl_certificate_key: list("A file with its key.", {}, readFile),
  lua_ssl_ciphers: optional("The ciphers to offer.", text),
  lua_ssl_protocols: words("The versions of TLS to offer.", tlsVersion, []),
  lua_ssl_conf_command: list(
    "One of [OpenSSL's commands](tls.md#openssl-commands).",
    { args: [2, 2] },
    readConfCommand,
  ),
  lua_ssl_key_log: optional("A file that the secrets of each handshake are added to, for Wireshark.", configPath),
};

type SocketTlsConf = ValuesOf<typeof SOCKET_TLS_DIRECTIVES>;

const decoded = (path: Bytes | undefined): string | undefined => path && decodeUtf8(path);
const unlessEmpty = <Item>(items: readonly Item[]) => (items.length > 0 ? items : undefined);

export const socketTlsSettings = (conf: SocketTlsConf, worker: Worker): SslSettings =>
  interned(worker, {
    trustedCertificate: decoded(conf.lua_ssl_trusted_certificate),
    crl: decoded(conf.lua_ssl_crl),
    verifyDepth: conf.lua_ssl_verify_depth,
    certificates: unlessEmpty(conf.lua_ssl_certificate.map(decodeUtf8)),
    keys: unlessEmpty(conf.lua_ssl_certificate_key.map(decodeUtf8)),
    protocols: unlessEmpty(conf.lua_ssl_protocols),
    ciphers: conf.lua_ssl_ciphers,
    commands: unlessEmpty(conf.lua_ssl_conf_command),
    keyLog: decoded(conf.lua_ssl_key_log),
  });

const checked = new WeakSet<SslSettings>();

/** As in nginx, a file that cannot be used stops the start. It throws a ConfigError. */
export function checkSocketTls(conf: SocketTlsConf, settings: SslSettings): void {
  if (checked.has(settings)) return;
  checked.add(settings);
  const { lua_ssl_certificate: certificates, lua_ssl_certificate_key: keys } = conf;
  const { lua_ssl_trusted_certificate: trusted, lua_ssl_crl: crl } = conf;
  if (certificates.length > keys.length) {
    const file = decodeUtf8(certificates[keys.length]);
    throw new ConfigError(`no "lua_ssl_certificate_key" is defined for certificate "${file}"`);
  }
  // Parsing a system's whole bundle would slow the start, and the first certificate shows that it is one.
  const parseFirst = (pem: Bytes) =>
    CertificateChain.fromPem(/^[^]*?-----END [\w ]*CERTIFICATE-----/.exec(pem)?.[0] ?? "");
  if (trusted) loadFile("trusted certificates", trusted, parseFirst);
  if (crl) loadFile("revocation list", crl, String);
  for (const file of certificates) loadFile("certificate", file, CertificateChain.fromPem);
  for (const file of keys) loadFile("certificate key", file, String);
  try {
    if (settings.keyLog) closeSync(openSync(settings.keyLog, "a", 0o600));
    if (crl || certificates.length > 0 || settings.ciphers || settings.commands) secureContextFor(settings);
  } catch (error) {
    throw new ConfigError(`cannot set up TLS for cosockets: ${(error as Error).message}`);
  }
}
