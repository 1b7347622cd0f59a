// Asking whether a certificate is revoked (RFC 6960). Failures are thrown in ngx_lua's words.

import type { X509Certificate } from "node:crypto";
import { nodeCrypto } from "../codec/digest.js";
import { asOpenSsl, CertificateChain, OpenSslError } from "./certificates.js";
import { type DerValue, fieldsOf, optionalField, readDer, Tag, writeDer } from "./der.js";

const SHA1 = "2b0e03021a";

/** The digests of the signature algorithms, by the bytes of their identifiers. Ed25519 takes none. */
const DIGESTS: Partial<Record<string, string | null>> = {
  "2a864886f70d010105": "sha1",
  "2a864886f70d01010b": "sha256",
  "2a864886f70d01010c": "sha384",
  "2a864886f70d01010d": "sha512",
  "2a8648ce3d0401": "sha1",
  "2a8648ce3d040302": "sha256",
  "2a8648ce3d040303": "sha384",
  "2a8648ce3d040304": "sha512",
  "2b6570": null,
};

const RESPONSE_STATUSES = ["", "malformedrequest", "internalerror", "trylater", "", "sigrequired", "unauthorized"];
const CERTIFICATE_STATUSES = ["good", "revoked", "unknown"];

/** How far a responder's clock may be from ours, in milliseconds. */
const LEEWAY = 300_000;

function issuerIn({ certificates }: CertificateChain): X509Certificate {
  if (certificates.length < 2) throw new OpenSslError("no issuer certificate in chain");
  return certificates[1];
}

const withoutVersion = (fields: DerValue[]) => (fields[0].tag === Tag.Explicit ? fields.slice(1) : fields);

/** The digests of the issuer's name and key, and the serial number: what OCSP knows a certificate by. */
function identifierOf(chain: CertificateChain): Buffer[] {
  const signedFields = ({ raw }: X509Certificate) => withoutVersion(fieldsOf(fieldsOf(readDer(raw))[0]));
  const digest = (data: Buffer) => writeDer(Tag.OctetString, nodeCrypto().createHash("sha1").update(data).digest());
  const [serial, , issuerName] = signedFields(chain.leaf);
  const [, issuerKey] = fieldsOf(signedFields(issuerIn(chain))[5]);
  return [digest(issuerName.raw), digest(issuerKey.content.subarray(1)), serial.raw];
}

export function responderOf(chain: CertificateChain): string | undefined {
  const url = /^OCSP - URI:(.*)$/m.exec(chain.leaf.infoAccess ?? "")?.[1];
  if (url === undefined) return undefined;
  if (!chain.leaf.checkIssued(issuerIn(chain))) throw new OpenSslError("issuer certificate not next to leaf");
  // Node quotes a value that has special characters.
  return url.startsWith('"') ? (JSON.parse(url) as string) : url;
}

export function createRequest(chain: CertificateChain): Buffer {
  const algorithm = writeDer(Tag.Sequence, writeDer(Tag.ObjectId, Buffer.from(SHA1, "hex")), writeDer(Tag.Null));
  let value = writeDer(Tag.Sequence, algorithm, ...identifierOf(chain));
  // One request, the list of them, the part that could be signed, and the whole.
  for (let level = 0; level < 4; level++) value = writeDer(Tag.Sequence, value);
  return value;
}

/** The issuer signs, or a certificate that it has issued for that purpose. */
function checkSignature(basic: DerValue[], issuer: X509Certificate): void {
  const [data, algorithm, signature] = basic;
  const enclosed = optionalField(basic.slice(3), 0);
  const delegates = enclosed ? CertificateChain.fromDer(enclosed.content).certificates : [];
  const signers = delegates.filter(
    (one) => one.keyUsage?.includes("1.3.6.1.5.5.7.3.9") && one.verify(issuer.publicKey),
  );
  const digest = DIGESTS[fieldsOf(algorithm)[0].content.toString("hex")];
  const hasSigned = ({ publicKey }: X509Certificate) =>
    digest !== undefined && nodeCrypto().verify(digest, data.raw, publicKey, signature.content.subarray(1));
  if (![issuer, ...signers].some(hasSigned)) throw new Error("no trusted key has signed it");
}

const timeOf = ({ content }: DerValue): number =>
  Date.parse(content.toString("latin1").replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)/, "$1-$2-$3T$4:$5:"));

/** Throws unless the response says that the leaf is good. Gives when it runs out, if it says; times are in milliseconds. */
export function validateResponse(response: Buffer, chain: CertificateChain, now: number): number | undefined {
  const [status, body] = asOpenSsl("d2i_OCSP_RESPONSE", () => {
    const fields = fieldsOf(readDer(response));
    return [fields[0].content.readUInt8(), optionalField(fields, 0)] as const;
  });
  if (status !== 0) {
    throw new OpenSslError(`OCSP response not successful (${status}: ${RESPONSE_STATUSES[status] || "(UNKNOWN)"})`);
  }
  const [basic, answers] = asOpenSsl("OCSP_response_get1_basic", () => {
    const fields = fieldsOf(readDer(fieldsOf(body!)[1].content));
    return [fields, fieldsOf(withoutVersion(fieldsOf(fields[0]))[2]).map(fieldsOf)] as const;
  });
  const issuer = issuerIn(chain);
  asOpenSsl("OCSP_basic_verify", () => checkSignature(basic, issuer));

  const identifier = Buffer.concat(identifierOf(chain));
  const answer = answers.find(([id]) => id.content.subarray(-identifier.length).equals(identifier));
  if (!answer) throw new OpenSslError("certificate status not found in the OCSP response");
  const [, verdict, thisUpdate, ...others] = answer;
  const word = CERTIFICATE_STATUSES[verdict.tag & 0x1f];
  if (word !== "good") throw new OpenSslError(`certificate status "${word}" in the OCSP response`);
  const nextUpdate = optionalField(others, 0);
  const end = nextUpdate && timeOf(nextUpdate);
  const isCurrent = timeOf(thisUpdate) <= now + LEEWAY && (end ?? Infinity) >= now - LEEWAY;
  if (!isCurrent) throw new OpenSslError("OCSP_check_validity() failed");
  return end;
}
