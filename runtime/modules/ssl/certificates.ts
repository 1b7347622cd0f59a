// The part of `ngx.ssl` that reads certificates and keys, and gives them to a handshake.

import { type Entry, ngxFunction } from "../../ngx/declare.js";
import { chainIn, keyIn, opaqueValue } from "../../ngx/socket/tls-values.js";
import { CertificateChain, type Identities, PrivateKey } from "../../tls/certificates.js";
import { argumentError, bufferFromBytes, type Bytes, bytesFromBuffer, checkNumber } from "../../vm/index.js";
import { checkString, isTruthy, type LuaValue, optString, typeName } from "../../vm/index.js";
import { choicesOf, orFailure } from "./access.js";

const declaration = (syntax: string, summary: string) => ({ path: /ssl\.\w+/.exec(syntax)![0], syntax, summary });

const conversion = (syntax: string, summary: string, convert: (text: Bytes, second: LuaValue) => LuaValue) =>
  ngxFunction(declaration(syntax, summary), (_, text, second) =>
    orFailure(() => convert(checkString(text, 1), second)),
  );

const setter = (call: string, summary: string, change: (identities: Identities, value: LuaValue) => void) =>
  ngxFunction({ ...declaration(`ok, err = ${call}`, summary), phases: ["ssl_cert"] }, (runtime, value) =>
    orFailure(() => {
      change(choicesOf(runtime).identities, value);
      return true;
    }),
  );

function checkChain(value: LuaValue, position: number): CertificateChain {
  const chain = chainIn(value);
  if (!chain) throw argumentError(position, `a parsed certificate expected, got ${typeName(value)}`);
  return chain;
}

function checkKey(value: LuaValue, position: number): PrivateKey {
  const key = keyIn(value);
  if (!key) throw argumentError(position, `a parsed private key expected, got ${typeName(value)}`);
  return key;
}

const chainFromDer = (der: LuaValue) => CertificateChain.fromDer(bufferFromBytes(checkString(der, 1)));
const keyFromDer = (der: LuaValue) => PrivateKey.fromDer(bufferFromBytes(checkString(der, 1)));

const verifyClient = ngxFunction(
  {
    ...declaration(
      "ok, err = ssl.verify_client(client_certs?, depth?, trusted_certs?)",
      "Asks the client for a certificate. `$ssl_client_verify` later has the verdict.",
    ),
    phases: ["ssl_cert"],
  },
  (runtime, namedValue, depthValue, trustedValue) => {
    const choices = choicesOf(runtime);
    const named = namedValue === undefined ? undefined : checkChain(namedValue, 1);
    const trusted = trustedValue === undefined ? undefined : checkChain(trustedValue, 3);
    const givenDepth = isTruthy(depthValue) ? checkNumber(depthValue, 2) : -1;
    const depth = givenDepth < 0 ? choices.verification.depth : givenDepth;
    // Authorities that are given replace the server's, and its revocation lists go with those.
    const trust = named || trusted ? { named, trusted, revocationLists: undefined } : choices.verification;
    choices.verification = { ...trust, depth };
    choices.asksForCertificate = true;
    return true;
  },
);

export const certificateEntries: readonly Entry[] = [
  conversion("der, err = ssl.cert_pem_to_der(pem)", "Converts a certificate chain.", (pem) =>
    bytesFromBuffer(CertificateChain.fromPem(pem).der),
  ),
  conversion("der, err = ssl.priv_key_pem_to_der(pem, passphrase?)", "Converts a private key.", (pem, passphrase) =>
    bytesFromBuffer(PrivateKey.fromPem(pem, [optString(passphrase, 2, "")]).der),
  ),
  conversion("cert, err = ssl.parse_pem_cert(pem)", "Reads a chain for `set_cert` or `setclientcert`.", (pem) =>
    opaqueValue(CertificateChain.fromPem(pem)),
  ),
  conversion("cert, err = ssl.parse_der_cert(der)", "The same, from DER.", (der) => opaqueValue(chainFromDer(der))),
  conversion("pkey, err = ssl.parse_pem_priv_key(pem)", "Reads a key for `set_priv_key` or `setclientcert`.", (pem) =>
    opaqueValue(PrivateKey.fromPem(pem)),
  ),
  conversion("pkey, err = ssl.parse_der_priv_key(der)", "The same, from DER.", (der) => opaqueValue(keyFromDer(der))),

  setter("ssl.clear_certs()", "Takes the certificates and keys from this handshake.", (identities) =>
    identities.clear(),
  ),
  setter("ssl.set_cert(cert)", "Gives it a parsed chain.", (identities, chain) =>
    identities.setCertificate(checkChain(chain, 1)),
  ),
  setter("ssl.set_der_cert(der)", "Gives it a chain in DER.", (identities, der) =>
    identities.setCertificate(chainFromDer(der)),
  ),
  setter("ssl.set_priv_key(pkey)", "Gives it a parsed key.", (identities, key) => identities.setKey(checkKey(key, 1))),
  setter("ssl.set_der_priv_key(der)", "Gives it a key in DER.", (identities, der) =>
    identities.setKey(keyFromDer(der)),
  ),
  verifyClient,
];
