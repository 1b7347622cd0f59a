// A client's TLS connection, as `ngx.ssl` and its submodules see it.

import type { SecureContext, TLSSocket } from "node:tls";
import type { Bytes, LuaTable } from "../vm/index.js";
import type { CertificateChain, Identities } from "./certificates.js";
import type { ClientHello } from "./client-hello.js";
import type { Protocol } from "./context-options.js";

/** The 4 or 16 bytes of an IP address, or the path of a Unix socket. */
export type RawAddress = [data: Bytes, type: "inet" | "inet6" | "unix"];

/** How a client's certificate is checked. */
export interface Verification {
  /** Trusted, and named to the client. */
  readonly named: CertificateChain | undefined;
  /** Only trusted. */
  readonly trusted: CertificateChain | undefined;
  /** In PEM. */
  readonly revocationLists: string | undefined;
  /** The most intermediate certificates. */
  readonly depth: number;
}

/** What a handshake is to use. It starts as the server's directives say, and Lua may change it. */
export interface HandshakeChoices {
  protocols: readonly Protocol[];
  identities: Identities;
  asksForCertificate: boolean;
  verification: Verification;
  ocspResponse: Buffer | undefined;
  /** The session that the client wants to resume, or the new one that is to be stored. */
  session: { readonly id: Buffer; serialized: Buffer | undefined } | undefined;
}

export interface ClientTls {
  /** Absent until the client's hello has been dealt with. */
  readonly socket: TLSSocket | undefined;
  readonly serverName: Bytes | undefined;
  readonly serverPort: number | undefined;
  /** These are absent on an application's own server, which makes the handshake itself. */
  readonly hello: ClientHello | undefined;
  readonly choices: HandshakeChoices | undefined;
  readonly secureContext: SecureContext | undefined;
  /** `ngx.ctx` of the handshake's phases. */
  luaContext: LuaTable | undefined;
  rawAddress(side: "client" | "server"): RawAddress;
}
