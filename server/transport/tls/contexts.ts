import { readFileSync } from "node:fs";
import type { Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { versionRange } from "../../config/settings/client.js";
import type { Server } from "../../config/site.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { VirtualServers } from "../../pipeline/routing/host-names.js";
import { serverNameIn } from "./client-hello.js";

export type Securer = (socket: Socket, hello: Buffer) => Socket;

/** As in nginx, the protocols are those of the default server. */
function contextOf({ settings }: Server, protocols: readonly string[]): SecureContext {
  const { constants } = process.getBuiltinModule("node:crypto");
  const read = (path: Bytes) => readFileSync(bufferFromBytes(path));
  try {
    return process.getBuiltinModule("node:tls").createSecureContext({
      cert: settings.ssl_certificate.map(read),
      key: settings.ssl_certificate_key.map(read),
      dhparam: settings.ssl_dhparam && read(settings.ssl_dhparam),
      ciphers: settings.ssl_ciphers,
      ecdhCurve: settings.ssl_ecdh_curve,
      honorCipherOrder: settings.ssl_prefer_server_ciphers,
      ...versionRange(protocols),
      secureOptions: settings.ssl_session_tickets ? undefined : constants.SSL_OP_NO_TICKET,
    });
  } catch (error) {
    const files = decodeUtf8(settings.ssl_certificate.join('", "'));
    throw new ConfigError(`cannot load certificate "${files}": ${(error as Error).message}`);
  }
}

/** Gives what puts TLS on an accepted socket. Each server's certificate is loaded now, and chosen by SNI. */
export function secureWith(servers: readonly Server[], names: VirtualServers): Securer {
  const { TLSSocket } = process.getBuiltinModule("node:tls");
  const certified = servers.filter(({ settings }) => settings.ssl_certificate.length > 0);
  const contexts = new Map(
    certified.map((server) => [server, contextOf(server, names.default.settings.ssl_protocols)]),
  );
  const contextFor = (name: string | undefined) =>
    (name && contexts.get(names.find(name.toLowerCase()))) || contexts.get(names.default);
  return (socket, hello) =>
    new TLSSocket(socket, {
      isServer: true,
      secureContext: contextFor(serverNameIn(hello)),
      ALPNProtocols: ["http/1.1", "http/1.0"],
      // For a greeting that spans several records.
      SNICallback: (name, done) => done(null, contextFor(name)),
    });
}
