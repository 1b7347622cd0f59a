import type { X509Certificate } from "node:crypto";
import type { SecureContext, TLSSocket } from "node:tls";
import type { ClientHello } from "../../runtime/tls/client-hello.js";
import type { ClientTls, HandshakeChoices, RawAddress } from "../../runtime/tls/client-tls.js";
import { type Bytes, encodeUtf8, type LuaTable } from "../../runtime/vm/index.js";
import { addressBytes } from "../config/network.js";
import { verifyErrorOf } from "../node-internals.js";
import type { Endpoints } from "./transport.js";

/** OpenSSL's objection to a certificate: Node's name for it, and the text. */
export interface VerifyError {
  readonly code: string;
  readonly message: Bytes;
}

/** What a handshake has come to. */
export interface Agreement {
  readonly protocol: Bytes | undefined;
  readonly cipher: Bytes | undefined;
  readonly isResumed: boolean;
  readonly clientCertificate: X509Certificate | undefined;
  readonly verifyError: VerifyError | undefined;
}

const known = new WeakMap<TLSSocket, ConnectionTls>();

/** A client's TLS connection. As it stands here, it is one that an application's own server has made. */
export class ConnectionTls implements ClientTls {
  socket: TLSSocket | undefined = undefined;
  readonly hello: ClientHello | undefined = undefined;
  readonly choices: HandshakeChoices | undefined = undefined;
  secureContext: SecureContext | undefined = undefined;
  luaContext: LuaTable | undefined = undefined;
  protected agreed: Agreement | undefined = undefined;

  constructor(
    readonly endpoints: Endpoints,
    /** That of the Unix socket that the client reached. */
    private readonly path = "",
  ) {}

  static of(endpoints: Endpoints): ConnectionTls | undefined {
    const { tls } = endpoints;
    return tls && (known.get(tls) ?? new ConnectionTls(endpoints).attach(tls));
  }

  get serverName(): Bytes | undefined {
    return (this.socket as { servername?: string | false } | undefined)?.servername || undefined;
  }

  get serverPort(): number | undefined {
    return this.endpoints.localPort;
  }

  /** It is kept from the first asking, since a closed socket forgets it. */
  get agreement(): Agreement {
    return (this.agreed ??= this.readAgreement(this.socket!));
  }

  attach(socket: TLSSocket): this {
    this.socket = socket;
    known.set(socket, this);
    return this;
  }

  rawAddress(side: "client" | "server"): RawAddress {
    const address = side === "client" ? this.endpoints.remoteAddress : this.endpoints.localAddress;
    if (address === "unix:") return [side === "client" ? "" : encodeUtf8(this.path), "unix"];
    const bytes = addressBytes(address);
    return [String.fromCharCode(...bytes), bytes.length === 4 ? "inet" : "inet6"];
  }

  protected readAgreement(socket: TLSSocket): Agreement {
    const raw = socket.getPeerCertificate()?.raw;
    return {
      protocol: socket.getProtocol() ?? undefined,
      cipher: socket.getCipher()?.name,
      isResumed: socket.isSessionReused(),
      clientCertificate: raw && new (process.getBuiltinModule("node:crypto").X509Certificate)(raw),
      verifyError: raw && verifyErrorOf(socket),
    };
  }
}
