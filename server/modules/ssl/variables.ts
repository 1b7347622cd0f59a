import type { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import { type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Exchange } from "../../core/exchange.js";
import { unsupportedVariable, type Variable } from "../../core/variables.js";

const DAY = 86_400_000;

/** It has no value without TLS, and is never empty. */
const ofConnection = (
  summary: string,
  get: (tls: TLSSocket, exchange: Exchange) => Bytes | false | null | undefined,
): Variable<unknown> => ({
  summary,
  changeable: true,
  get(exchange) {
    const { tls } = exchange.client.endpoints;
    return (tls && get(tls, exchange)) || undefined;
  },
});

const unavailable = (name: Bytes, what: string): Variable<unknown> => ({
  ...unsupportedVariable(name, `Node does not tell ${what}`, ({ client }) => client.endpoints.tls !== undefined),
  changeable: true,
});

/** Only an application's own server asks clients for certificates. */
function certificateOf(tls: TLSSocket): X509Certificate | undefined {
  const raw = tls.getPeerCertificate()?.raw;
  return raw && new (process.getBuiltinModule("node:crypto").X509Certificate)(raw);
}

const ofCertificate = (summary: string, get: (certificate: X509Certificate, exchange: Exchange) => Bytes) =>
  ofConnection(summary, (tls, exchange) => {
    const certificate = certificateOf(tls);
    return certificate && get(certificate, exchange);
  });

function verdict(tls: TLSSocket): Bytes {
  if (!certificateOf(tls)) return "NONE";
  return tls.authorized ? "SUCCESS" : `FAILED:${tls.authorizationError}`;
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

/** In a session's DER form, the id is the fourth field of the sequence. The three before it are short. */
function sessionId(tls: TLSSocket): Bytes | undefined {
  const session = tls.getSession();
  if (!session) return undefined;
  let at = session[1] < 0x80 ? 2 : 2 + (session[1] & 0x7f);
  for (let field = 0; field < 3; field++) at += 2 + session[at + 1];
  return session.toString("hex", at + 2, at + 2 + session[at + 1]);
}

function daysLeft({ validTo }: X509Certificate, { worker }: Exchange): Bytes {
  return `${Math.max(Math.floor((Date.parse(validTo) - worker.clock.now()) / DAY), 0)}`;
}

export const SSL_VARIABLES: Readonly<Record<string, Variable<unknown>>> = {
  ssl_protocol: ofConnection("The version of TLS.", (tls) => tls.getProtocol()),
  ssl_cipher: ofConnection("The cipher.", (tls) => tls.getCipher()?.name),
  ssl_alpn_protocol: ofConnection("The protocol that was agreed on.", (tls) => tls.alpnProtocol),
  ssl_server_name: ofConnection(
    "The name that the client asked for.",
    (tls) => (tls as { servername?: string }).servername,
  ),
  ssl_session_id: ofConnection("The session's id, if it has one.", sessionId),
  ssl_session_reused: ofConnection("`r` for a resumed session, and else `.`.", (tls) =>
    tls.isSessionReused() ? "r" : ".",
  ),
  ssl_ciphers: unavailable("ssl_ciphers", "the ciphers that a client offers"),
  ssl_curves: unavailable("ssl_curves", "the curves that a client offers"),
  ssl_curve: unavailable("ssl_curve", "the curve that was agreed on"),

  ssl_client_verify: ofConnection(
    "`NONE`. Where the plugin's application asks for certificates, `SUCCESS`, or `FAILED:` and Node's code.",
    verdict,
  ),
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
