import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { list, optional, scalar, single, words } from "../../config/setting.js";
import { configPath, flag, integer, template, text } from "../../config/values.js";
import { type PemSource, readPasswords, readPemSource } from "../ssl/directives.js";
import { readConfCommand, tlsVersion } from "../ssl/protocols.js";

/** An empty name ends the inheritance of an outer block's. */
const readSource = (reading: Reading): PemSource | undefined =>
  reading.args[0] === "" ? undefined : readPemSource(reading)[0];

export const TLS_DIRECTIVES = {
  proxy_ssl_server_name: scalar("Names the server in the handshake.", flag, false),
  proxy_ssl_name: optional("The name to ask for and to verify.", template),
  proxy_ssl_verify: scalar("Verifies the server's certificate.", flag, false),
  proxy_ssl_verify_depth: scalar("The most intermediate certificates in its chain.", integer, 1),
  proxy_ssl_trusted_certificate: optional("A file with the authorities to trust.", configPath),
  proxy_ssl_crl: optional("A file with revoked certificates.", configPath),
  proxy_ssl_certificate: single(
    "A file with the certificate to present, or `data:` and the text. It may have variables.",
    undefined,
    {},
    readSource,
  ),
  proxy_ssl_certificate_key: single("The same for its key.", undefined, {}, readSource),
  proxy_ssl_password_file: single<readonly Bytes[]>("A file with the key's passphrases.", [], {}, readPasswords),
  proxy_ssl_session_reuse: scalar("Resumes the latest session with a server.", flag, true),
  proxy_ssl_protocols: words("The versions of TLS to offer.", tlsVersion, []),
  proxy_ssl_ciphers: optional("The ciphers to offer.", text),
  proxy_ssl_conf_command: list("As `ssl_conf_command`.", { args: [2, 2] }, readConfCommand),
};
