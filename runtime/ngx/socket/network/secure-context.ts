import { readFileSync } from "node:fs";
import type { SecureContext } from "node:tls";
import type { SslSettings } from "../../../request/settings.js";
import type { Identity } from "../../../tls/certificates.js";
import { contextOptions, splitRevocationLists } from "../../../tls/context-options.js";

const sharedContexts = new WeakMap<SslSettings, SecureContext>();

function createContext(settings: SslSettings, identity: Identity | undefined): SecureContext {
  const { trustedCertificate, crl, certificates = [], keys = [] } = settings;
  const read = (file: string) => readFileSync(file, "latin1");
  return process.getBuiltinModule("node:tls").createSecureContext({
    ...contextOptions(settings),
    // Without one, Node's own list of authorities applies.
    ca: trustedCertificate && read(trustedCertificate),
    crl: crl && splitRevocationLists(read(crl)),
    cert: identity?.certificate.pem ?? certificates.map(read),
    key: identity?.key.pem ?? keys.map(read),
  });
}

/** It throws when a file cannot be read, or a key is not its certificate's. */
export function secureContextFor(settings: SslSettings, identity?: Identity): SecureContext {
  if (identity !== undefined) return createContext(settings, identity);
  if (!sharedContexts.has(settings)) sharedContexts.set(settings, createContext(settings, undefined));
  return sharedContexts.get(settings)!;
}
