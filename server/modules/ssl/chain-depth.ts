// `ssl_verify_depth`.

import type { X509Certificate } from "node:crypto";
import type { TLSSocket } from "node:tls";
import type { Verification } from "../../../runtime/tls/client-tls.js";
import { linksOf } from "../../../runtime/tls/verification.js";
import type { VerifyError } from "../../core/client-tls.js";

const TOO_DEEP: VerifyError = { code: "CERT_CHAIN_TOO_LONG", message: "certificate chain too long" };

/**
 * Whether a chain that OpenSSL has accepted reaches a trusted root within `depth` intermediates: Node cannot give
 * OpenSSL that limit. Signatures are checked, since the peer may add look-alikes of its issuers.
 */
export function isWithinDepth(
  [leaf, ...sent]: readonly X509Certificate[],
  trusted: readonly X509Certificate[],
  depth: number,
): boolean {
  const issued = (issuer: X509Certificate, subject: X509Certificate) =>
    subject.checkIssued(issuer) && subject.verify(issuer.publicKey);
  const seen = new Set<X509Certificate>();
  for (let link = leaf, intermediates = 0; intermediates <= depth; intermediates++) {
    const authorities = trusted.filter((issuer) => issued(issuer, link));
    if (authorities.some(({ subject, issuer }) => subject === issuer)) return true;
    seen.add(link);
    const next = authorities.find((one) => !seen.has(one)) ?? sent.find((one) => !seen.has(one) && issued(one, link));
    if (!next) break;
    link = next;
  }
  // A trusted certificate may stand for itself, though it is no authority.
  return leaf.subject === leaf.issuer && trusted.some(({ raw }) => raw.equals(leaf.raw));
}

export function depthError(socket: TLSSocket, { named, trusted, depth }: Verification): VerifyError | undefined {
  const { X509Certificate } = process.getBuiltinModule("node:crypto");
  const sent = linksOf(socket.getPeerCertificate(true)).map(({ raw }) => new X509Certificate(raw));
  const authorities = [named, trusted].flatMap((chain) => chain?.certificates ?? []);
  return isWithinDepth(sent, authorities, depth) ? undefined : TOO_DEEP;
}
