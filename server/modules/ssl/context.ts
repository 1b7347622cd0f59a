import type { SecureContext, SecureContextOptions, TLSSocket } from "node:tls";
import { Identities, type Identity } from "../../../runtime/tls/certificates.js";
import type { HandshakeChoices, Verification } from "../../../runtime/tls/client-tls.js";
import {
  contextOptions,
  type Protocol,
  splitRevocationLists,
  sslOption,
} from "../../../runtime/tls/context-options.js";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { SslConf } from "./directives.js";
import { hasVariables, loadFile, loadIdentities, loadTicketKey, loadVerification, reasonOf } from "./files.js";

/** For each server, of the certificates that Lua or variables choose. */
export const MAX_KEPT_CERTIFICATES = 256;

const digestOf = (algorithm: string, text: string) =>
  process.getBuiltinModule("node:crypto").createHash(algorithm).update(text).digest();

/**
 * A server's TLS settings, loaded. A handshake begins with a context that has no certificate, and is given the
 * certificates once it is known not to resume a session: only so can Node replace one with another kind of key.
 */
export class ServerContext {
  readonly ticketKey: Bytes | undefined;
  readonly issuesTickets: boolean;
  private readonly identities: Identities;
  private readonly verification: Verification;
  private readonly ocspResponse: Buffer | undefined;
  private readonly options: SecureContextOptions;
  private readonly bases = new Map<string, SecureContext>();
  private ticketSecret = "";
  private readonly withCertificates = new Map<string, SecureContext>();

  /** It throws a ConfigError. */
  constructor(readonly conf: SslConf) {
    const { ssl_dhparam: dhparam, ssl_stapling_file: response } = conf;
    this.identities = hasVariables(conf) ? new Identities() : loadIdentities(conf, String);
    this.verification = loadVerification(conf);
    this.ocspResponse =
      conf.ssl_stapling && response ? loadFile("OCSP response", response, bufferFromBytes) : undefined;
    this.ticketKey = loadTicketKey(conf.ssl_session_ticket_key);
    const { named, trusted, revocationLists, depth } = this.verification;
    const trust = [conf.ssl_verify_client, named?.digest, trusted?.digest, revocationLists, depth];
    const certificates = this.identities.complete.map(({ certificate }) => certificate.digest);
    const names = hasVariables(conf) ? conf.ssl_certificate.map(({ name }) => name) : certificates;
    this.options = {
      ca: [],
      dhparam: dhparam && loadFile("DH parameters", dhparam, bufferFromBytes),
      ecdhCurve: conf.ssl_ecdh_curve,
      sessionTimeout: conf.ssl_session_timeout / 1000,
      // A session is resumed only by a server that presents, and checks, the same.
      sessionIdContext: digestOf("sha256", JSON.stringify([names, trust])).toString("hex", 0, 16),
      secureOptions:
        sslOption("NO_RENEGOTIATION") |
        (conf.ssl_session_tickets ? 0 : sslOption("NO_TICKET")) |
        (conf.ssl_prefer_server_ciphers ? sslOption("CIPHER_SERVER_PREFERENCE") : 0),
    };
    try {
      this.issuesTickets = (this.optionsFor(conf.ssl_protocols).secureOptions! & sslOption("NO_TICKET")) === 0;
      this.baseFor(conf.ssl_protocols, "");
      for (const identity of this.identities.complete) this.contextFor(identity, this.verification);
    } catch (error) {
      throw new ConfigError(`cannot set up TLS: ${reasonOf(error)}`, conf.ssl_certificate[0]?.position);
    }
  }

  firstChoices(): Omit<HandshakeChoices, "protocols"> {
    return {
      identities: this.identities.copy(),
      asksForCertificate: this.conf.ssl_verify_client !== "off",
      verification: this.verification,
      ocspResponse: this.ocspResponse,
      session: undefined,
    };
  }

  /** What a handshake begins with. Tickets are encrypted by a key that is made of `ticketSecret`. */
  baseFor(protocols: readonly Protocol[], ticketSecret: Bytes): SecureContext {
    if (ticketSecret !== this.ticketSecret) this.bases.clear();
    this.ticketSecret = ticketSecret;
    const key = [...new Set(protocols)].sort().join();
    let context = this.bases.get(key);
    if (!context) {
      const options = { ...this.optionsFor(protocols), ticketKeys: digestOf("sha384", ticketSecret) };
      this.bases.set(key, (context = process.getBuiltinModule("node:tls").createSecureContext(options)));
    }
    return context;
  }

  /** Gives a handshake its certificates, and the authorities to name. It throws if OpenSSL refuses one. */
  present(socket: TLSSocket, { identities, verification, asksForCertificate }: HandshakeChoices): void {
    const all = identities.complete;
    const named = asksForCertificate ? { ...verification, trusted: undefined } : undefined;
    for (const identity of all) socket.setKeyCert(this.contextFor(identity, named));
    if (!asksForCertificate || !verification.trusted || all.length === 0) return;
    // Node names every authority that it trusts. So the others are added once the request for a certificate is written.
    const whole = this.contextFor(all[0], verification);
    process.nextTick(() => socket.setKeyCert(whole));
  }

  private optionsFor(protocols: readonly Protocol[]): SecureContextOptions {
    const { ssl_ciphers: ciphers, ssl_conf_command: commands } = this.conf;
    return contextOptions({ protocols, ciphers, commands }, this.options);
  }

  private contextFor({ certificate, key }: Identity, verification: Verification | undefined): SecureContext {
    const { withCertificates } = this;
    const { named, trusted, revocationLists } = verification ?? {};
    // The key is known to be the certificate's, and the only revocation lists are the server's.
    const name = [certificate.digest, named?.digest, trusted?.digest, revocationLists !== undefined].join();
    const context =
      withCertificates.get(name) ??
      process.getBuiltinModule("node:tls").createSecureContext({
        // They may set the security level, which decides whether a key is long enough.
        ciphers: this.optionsFor(this.conf.ssl_protocols).ciphers,
        cert: certificate.pem,
        key: key.pem,
        ca: [named, trusted].flatMap((chain) => chain?.pem ?? []),
        crl: revocationLists && splitRevocationLists(revocationLists),
      });
    withCertificates.delete(name);
    withCertificates.set(name, context);
    if (withCertificates.size > MAX_KEPT_CERTIFICATES) withCertificates.delete(withCertificates.keys().next().value!);
    return context;
  }
}
