import type { Socket } from "node:net";
import type { Server } from "../../core/site/site.js";
import type { VirtualServers } from "../../core/virtual-servers.js";
import { secureContextOf } from "../../modules/index.js";
import { serverNameIn } from "./client-hello.js";

export type Securer = (socket: Socket, hello: Buffer) => Socket;

/** Gives what puts TLS on an accepted socket. Each server's certificate is loaded now, and chosen by SNI. */
export function secureWith(servers: readonly Server[], names: VirtualServers): Securer {
  const { TLSSocket } = process.getBuiltinModule("node:tls");
  const contexts = new Map(servers.map((server) => [server, secureContextOf(server, names.default)]));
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
