import { readFileSync } from "node:fs";
import type { SecureContext, SecureVersion } from "node:tls";
import type { SslSettings } from "../../../request/settings.js";

/** A chain in PEM, the client's own certificate first. */
export class ClientCertificate {
  constructor(readonly pem: string) {}
}

export class PrivateKey {
  constructor(readonly pem: string) {}
}

export interface ClientIdentity {
  readonly certificate: ClientCertificate;
  readonly key: PrivateKey;
}

const VERSIONS: readonly SecureVersion[] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

const anonymousContexts = new WeakMap<SslSettings, SecureContext>();

function createContext(settings: SslSettings, identity: ClientIdentity | undefined): SecureContext {
  const { trustedCertificate, crl, protocols, ciphers } = settings;
  const versions = VERSIONS.filter((version) => protocols?.includes(version));
  if (protocols !== undefined && versions.length === 0) throw new Error("no protocols available");
  const { constants } = process.getBuiltinModule("node:crypto");
  const skips = (version: SecureVersion): boolean => protocols !== undefined && !versions.includes(version);
  return process.getBuiltinModule("node:tls").createSecureContext({
    // Without one, Node's own list of authorities applies.
    ca: trustedCertificate && readFileSync(trustedCertificate),
    // Node reads only the first list of each item.
    crl: crl && readFileSync(crl, "latin1").split(/(?<=END X509 CRL-{5})(?=[^]*BEGIN X509 CRL)/),
    minVersion: versions.at(0),
    maxVersion: versions.at(-1),
    // The two that can lie between the bounds.
    secureOptions:
      (skips("TLSv1.1") ? constants.SSL_OP_NO_TLSv1_1 : 0) | (skips("TLSv1.2") ? constants.SSL_OP_NO_TLSv1_2 : 0),
    ciphers,
    cert: identity?.certificate.pem,
    key: identity?.key.pem,
  });
}

/** It throws when a file cannot be read, or a key is not its certificate's. */
export function secureContextFor(settings: SslSettings, identity?: ClientIdentity): SecureContext {
  if (identity !== undefined) return createContext(settings, identity);
  if (!anonymousContexts.has(settings)) anonymousContexts.set(settings, createContext(settings, undefined));
  return anonymousContexts.get(settings)!;
}
