// Loading the files that a server's directives name. Each failure is a ConfigError.

import { readFileSync } from "node:fs";
import { isSystemError } from "../../../runtime/stdlib/system-error.js";
import { CertificateChain, Identities, OpenSslError, PrivateKey } from "../../../runtime/tls/certificates.js";
import type { Verification } from "../../../runtime/tls/client-tls.js";
import { bufferFromBytes, type Bytes, decodeUtf8 } from "../../../runtime/vm/index.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Template } from "../../config/template.js";
import { describeErrno, fromPrefix } from "../../core/files.js";
import type { PemSource, SslConf } from "./directives.js";

const INLINE = "data:";

export function reasonOf(error: unknown): string {
  if (isSystemError(error)) return `open() failed ${describeErrno(error)}`;
  const { message, cause } = error as Error;
  return error instanceof OpenSslError && cause instanceof Error ? `${message} (SSL: ${cause.message})` : message;
}

/** `what` is for the message, as in "certificate key". `text` stands for the file's. */
export function loadFile<Result>(what: string, name: Bytes, parse: (text: Bytes) => Result, text?: Bytes): Result {
  try {
    return parse(text ?? readFileSync(bufferFromBytes(name), "latin1"));
  } catch (error) {
    throw new ConfigError(`cannot load ${what} "${decodeUtf8(name)}": ${reasonOf(error)}`);
  }
}

export const hasVariables = ({ ssl_certificate: certificates, ssl_certificate_key: keys }: SslConf): boolean =>
  [...certificates, ...keys].some(({ name }) => typeof name !== "string");

/** `expand` fills in the variables of a name. */
export function loadIdentities(conf: SslConf, expand: (name: Template) => Bytes): Identities {
  const identities = new Identities();
  const load = (what: string, source: PemSource, use: (pem: Bytes) => void) => {
    const name = expand(source.name);
    // Inline text stays out of messages: it may be a private key.
    if (name.startsWith(INLINE)) loadFile(what, `${INLINE}...`, use, name.slice(INLINE.length));
    else loadFile(what, fromPrefix(source.folder, name), use, source.text);
  };
  conf.ssl_certificate.forEach((source, index) => {
    load("certificate", source, (pem) => identities.setCertificate(CertificateChain.fromPem(pem)));
    load("certificate key", conf.ssl_certificate_key[index], (pem) => {
      identities.setKey(PrivateKey.fromPem(pem, conf.ssl_password_file));
      if (identities.complete.length === 0) throw new Error("it is of another kind than its certificate's");
    });
  });
  return identities;
}

export function loadVerification(conf: SslConf): Verification {
  const authorities = (file: Bytes | undefined) =>
    file ? loadFile("trusted certificates", file, CertificateChain.fromPem) : undefined;
  const { ssl_crl: crl } = conf;
  return {
    named: conf.ssl_verify_client === "off" ? undefined : authorities(conf.ssl_client_certificate),
    trusted: authorities(conf.ssl_trusted_certificate),
    revocationLists: crl && loadFile("revocation list", crl, (pem) => pem),
    depth: conf.ssl_verify_depth,
  };
}

export function loadTicketKey([file]: readonly Bytes[]): Bytes | undefined {
  return (
    file &&
    loadFile("session ticket key", file, (key) => {
      if (key.length !== 48 && key.length !== 80) throw new Error("it must be 48 or 80 bytes");
      return key;
    })
  );
}
