import type { X509Certificate } from "node:crypto";
import type { ClientHello } from "../../../runtime/tls/client-hello.js";
import { parseSession } from "../../../runtime/tls/session.js";
import { type Bytes, encodeUtf8, luaError } from "../../../runtime/vm/index.js";
import { unsupportedMessage } from "../../config/grammar.js";
import { ConnectionTls } from "../../core/client-tls.js";
import type { Exchange } from "../../core/exchange.js";
import { unsupportedVariable, type Variable } from "../../core/variables.js";
import { cipherNames, groupNames } from "./names.js";

const DAY = 86_400_000;

/** It has no value without TLS, and is never empty. */
const ofConnection = (
  summary: string,
  get: (tls: ConnectionTls, exchange: Exchange) => Bytes | false | null | undefined,
): Variable<unknown> => ({
  summary,
  changeable: true,
  get(exchange) {
    const tls = ConnectionTls.of(exchange.client.endpoints);
    return (tls && get(tls, exchange)) || undefined;
  },
});

const ofHello = (name: Bytes, summary: string, get: (hello: ClientHello) => Bytes) =>
  ofConnection(summary, ({ hello }) => {
    if (!hello) throw luaError(unsupportedMessage(name, "the application's server makes the handshake"));
    return get(hello);
  });

const ofCertificate = (summary: string, get: (certificate: X509Certificate, exchange: Exchange) => Bytes) =>
  ofConnection(
    summary,
    ({ agreement: { clientCertificate } }, exchange) => clientCertificate && get(clientCertificate, exchange),
  );

const unavailable = (name: Bytes): Variable<unknown> => ({
  ...unsupportedVariable(
    name,
    "Node does not tell of signature algorithms",
    ({ client }) => client.endpoints.tls !== undefined,
  ),
  changeable: true,
});

const sessionOf = ({ socket }: ConnectionTls) => parseSession(socket?.getSession());

function curve(tls: ConnectionTls): Bytes | undefined {
  const group = sessionOf(tls)?.group;
  return group === undefined ? undefined : groupNames([group]);
}

function verdict({ agreement: { clientCertificate, verifyError } }: ConnectionTls): Bytes {
  if (!clientCertificate) return "NONE";
  return verifyError ? `FAILED:${verifyError.message}` : "SUCCESS";
}

const escapeHighBytes = (text: string, lead: string): Bytes =>
  encodeUtf8(text).replace(/[\x80-\xff]/g, (byte) => lead + byte.charCodeAt(0).toString(16).toUpperCase());

/** Node gives a name's parts a line each, the widest first, with RFC 2253's escapes but for those of high bytes. */
function rfc2253Name(lines = ""): Bytes {
  const parts = lines.split("\n").map((line) => line.split(" + ").reverse().join("+"));
  return escapeHighBytes(parts.reverse().join(","), "\\");
}

function legacyName(lines = ""): Bytes {
  const parts = lines
    .split("\n")
    .map((line) => line.replaceAll(" + ", "+").replace(/\\([^+\dA-F])|\//g, (_, plain) => plain ?? "\\/"));
  return escapeHighBytes(`/${parts.join("/")}`, "\\x");
}

function daysLeft({ validTo }: X509Certificate, { worker }: Exchange): Bytes {
  return `${Math.max(Math.floor((Date.parse(validTo) - worker.clock.now()) / DAY), 0)}`;
}

export const SSL_VARIABLES: Readonly<Record<string, Variable<unknown>>> = {
  ssl_protocol: ofConnection("The version of TLS.", ({ agreement }) => agreement.protocol),
  ssl_cipher: ofConnection("The cipher.", ({ agreement }) => agreement.cipher),
  ssl_ciphers: ofHello("ssl_ciphers", "The ciphers that the client offered.", ({ ciphers }) => cipherNames(ciphers)),
  ssl_curve: ofConnection("The curve that the keys were agreed on.", curve),
  ssl_curves: ofHello("ssl_curves", "The curves that the client offered.", ({ groups }) => groupNames(groups)),
  ssl_alpn_protocol: ofConnection("The protocol that was agreed on.", ({ socket }) => socket?.alpnProtocol),
  ssl_server_name: ofConnection("The name that the client asked for.", ({ serverName }) => serverName),
  ssl_session_id: ofConnection("The session's id, if it has one.", (tls) => sessionOf(tls)?.id.toString("hex")),
  ssl_session_reused: ofConnection("`r` for a resumed session, and else `.`.", ({ agreement }) =>
    agreement.isResumed ? "r" : ".",
  ),
  ssl_sigalg: unavailable("ssl_sigalg"),
  ssl_sigalgs: unavailable("ssl_sigalgs"),
  ssl_client_sigalg: unavailable("ssl_client_sigalg"),

  ssl_client_verify: ofConnection("`SUCCESS`, `FAILED:` and the reason, or `NONE` without a certificate.", verdict),
  ssl_client_raw_cert: ofCertificate("The client's certificate, as PEM.", (certificate) => certificate.toString()),
  ssl_client_cert: ofCertificate("The same, with a tab before each further line.", (certificate) =>
    certificate.toString().trimEnd().replaceAll("\n", "\n\t"),
  ),
  ssl_client_escaped_cert: ofCertificate("The same, percent-encoded.", (certificate) =>
    encodeURIComponent(certificate.toString()),
  ),
  ssl_client_s_dn: ofCertificate("Its subject, as RFC 2253 has it.", ({ subject }) => rfc2253Name(subject)),
  ssl_client_i_dn: ofCertificate("Its issuer, likewise.", ({ issuer }) => rfc2253Name(issuer)),
  ssl_client_s_dn_legacy: ofCertificate("Its subject, with slashes.", ({ subject }) => legacyName(subject)),
  ssl_client_i_dn_legacy: ofCertificate("Its issuer, likewise.", ({ issuer }) => legacyName(issuer)),
  ssl_client_serial: ofCertificate("Its serial number.", ({ serialNumber }) => serialNumber),
  ssl_client_fingerprint: ofCertificate("Its SHA-1 digest.", ({ fingerprint }) =>
    fingerprint.replaceAll(":", "").toLowerCase(),
  ),
  ssl_client_v_start: ofCertificate("When it becomes valid.", ({ validFrom }) => validFrom),
  ssl_client_v_end: ofCertificate("When it expires.", ({ validTo }) => validTo),
  ssl_client_v_remain: ofCertificate("The days until then.", daysLeft),
};
