import type { DetailedPeerCertificate, TLSSocket } from "node:tls";
import type { Bytes } from "../vm/index.js";

/** OpenSSL's number and text for each of Node's codes: ngx_lua reports them so. */
const VERIFY_ERRORS: Partial<Record<string, Bytes>> = {
  UNABLE_TO_GET_ISSUER_CERT: "2: unable to get issuer certificate",
  UNABLE_TO_GET_CRL: "3: unable to get certificate CRL",
  CERT_SIGNATURE_FAILURE: "7: certificate signature failure",
  CRL_SIGNATURE_FAILURE: "8: CRL signature failure",
  CERT_NOT_YET_VALID: "9: certificate is not yet valid",
  CERT_HAS_EXPIRED: "10: certificate has expired",
  CRL_NOT_YET_VALID: "11: CRL is not yet valid",
  CRL_HAS_EXPIRED: "12: CRL has expired",
  DEPTH_ZERO_SELF_SIGNED_CERT: "18: self-signed certificate",
  SELF_SIGNED_CERT_IN_CHAIN: "19: self-signed certificate in certificate chain",
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: "20: unable to get local issuer certificate",
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: "21: unable to verify the first certificate",
  CERT_CHAIN_TOO_LONG: "22: certificate chain too long",
  CERT_REVOKED: "23: certificate revoked",
  PATH_LENGTH_EXCEEDED: "25: path length constraint exceeded",
  INVALID_PURPOSE: "26: unsuitable certificate purpose",
  CERT_UNTRUSTED: "27: certificate not trusted",
  CERT_REJECTED: "28: certificate rejected",
  INVALID_CA: "79: invalid CA certificate",
};

/** As in `20: unable to get local issuer certificate`. */
export const describeVerifyError = (code: string): Bytes => VERIFY_ERRORS[code] ?? `1: ${code}`;

/** The peer's certificate and its issuers, as far as Node can follow them. */
export function linksOf(leaf: DetailedPeerCertificate): DetailedPeerCertificate[] {
  const chain = new Set<DetailedPeerCertificate>();
  for (let link = leaf; link?.raw !== undefined && !chain.has(link); link = link.issuerCertificate) chain.add(link);
  return [...chain];
}

/** Why the server's chain is not to be trusted, if it is not. */
export function chainProblem(socket: TLSSocket, leaf: DetailedPeerCertificate, maxDepth: number): Bytes | undefined {
  if (socket.authorized) return linksOf(leaf).length - 2 > maxDepth ? VERIFY_ERRORS.CERT_CHAIN_TOO_LONG : undefined;
  return describeVerifyError(String(socket.authorizationError));
}

/** Uses OpenSSL's own check, as nginx does. */
export function isCertificateFor(certificate: Buffer | undefined, host: string): boolean {
  if (certificate === undefined || host.includes("\0")) return false;
  const { X509Certificate } = process.getBuiltinModule("node:crypto");
  return new X509Certificate(certificate).checkHost(host) !== undefined;
}
