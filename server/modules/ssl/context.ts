import { readFileSync } from "node:fs";
import type { SecureContext } from "node:tls";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Server } from "../../core/site/site.js";
import { ssl } from "./index.js";
import { versionRange } from "./protocols.js";

/**
 * Loads what a handshake with the server needs; undefined if it has no certificate. As in nginx, the protocols are
 * those of the address's default server. It throws a ConfigError.
 */
export function secureContextOf(server: Server, defaultServer: Server): SecureContext | undefined {
  const conf = ssl.confOf(server.settings);
  if (conf.ssl_certificate.length === 0) return undefined;
  const { constants } = process.getBuiltinModule("node:crypto");
  const read = (path: Bytes) => readFileSync(bufferFromBytes(path));
  try {
    return process.getBuiltinModule("node:tls").createSecureContext({
      cert: conf.ssl_certificate.map(({ file }) => read(file)),
      key: conf.ssl_certificate_key.map(({ file }) => read(file)),
      dhparam: conf.ssl_dhparam && read(conf.ssl_dhparam),
      ciphers: conf.ssl_ciphers,
      ecdhCurve: conf.ssl_ecdh_curve,
      sessionTimeout: conf.ssl_session_timeout / 1000,
      honorCipherOrder: conf.ssl_prefer_server_ciphers,
      ...versionRange(ssl.confOf(defaultServer.settings).ssl_protocols),
      secureOptions: conf.ssl_session_tickets ? undefined : constants.SSL_OP_NO_TICKET,
    });
  } catch (error) {
    const files = decodeUtf8(conf.ssl_certificate.map(({ file }) => file).join('", "'));
    throw new ConfigError(`cannot load certificate "${files}": ${(error as Error).message}`);
  }
}
