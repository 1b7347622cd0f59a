// Certificates and private keys, from PEM and DER.

import type { KeyObject, X509Certificate } from "node:crypto";
import { nodeCrypto } from "../codec/digest.js";
import { bufferFromBytes, type Bytes } from "../vm/index.js";
import { readDer } from "./der.js";

/** Its message is ngx_lua's, which names the OpenSSL function that failed. */
export class OpenSslError extends Error {}

export function asOpenSsl<Result>(name: string, run: () => Result): Result {
  try {
    return run();
  } catch (cause) {
    throw new OpenSslError(`${name}() failed`, { cause });
  }
}

/** One or more certificates. Where they are a chain, the leaf comes first. */
export class CertificateChain {
  private knownDigest: string | undefined = undefined;

  constructor(readonly certificates: readonly X509Certificate[]) {}

  static fromPem(pem: Bytes): CertificateChain {
    const [, first = "", ...others] = `\n${pem}`.split(/(?=-----BEGIN (?:TRUSTED |X509 )?CERTIFICATE-----)/);
    const parse = (block: Bytes) => new (nodeCrypto().X509Certificate)(bufferFromBytes(block));
    return new CertificateChain([
      asOpenSsl("PEM_read_bio_X509_AUX", () => parse(first)),
      ...asOpenSsl("PEM_read_bio_X509", () => others.map(parse)),
    ]);
  }

  static fromDer(der: Buffer): CertificateChain {
    const certificates: X509Certificate[] = [];
    let rest = der;
    asOpenSsl("d2i_X509_bio", () => {
      do {
        const { raw } = readDer(rest);
        certificates.push(new (nodeCrypto().X509Certificate)(raw));
        rest = rest.subarray(raw.length);
      } while (rest.length > 0);
    });
    return new CertificateChain(certificates);
  }

  get leaf(): X509Certificate {
    return this.certificates[0];
  }

  get pem(): string {
    return this.certificates.join("");
  }

  get der(): Buffer {
    return Buffer.concat(this.certificates.map(({ raw }) => raw));
  }

  /** The same for equal chains. */
  get digest(): string {
    return (this.knownDigest ??= nodeCrypto().createHash("sha256").update(this.der).digest("hex"));
  }
}

function firstThatWorks<Choice>(choices: readonly Choice[], parse: (choice: Choice) => KeyObject): KeyObject {
  for (const choice of choices.slice(0, -1)) {
    try {
      return parse(choice);
    } catch {
      continue;
    }
  }
  return parse(choices.at(-1)!);
}

export class PrivateKey {
  constructor(readonly key: KeyObject) {}

  /** An encrypted key is tried with each of the passphrases. */
  static fromPem(pem: Bytes, passphrases: readonly Bytes[] = []): PrivateKey {
    const key = bufferFromBytes(pem);
    const parse = (passphrase: Bytes) =>
      nodeCrypto().createPrivateKey({ key, passphrase: bufferFromBytes(passphrase) });
    const choices = passphrases.length > 0 ? passphrases : [""];
    return new PrivateKey(asOpenSsl("PEM_read_bio_PrivateKey", () => firstThatWorks(choices, parse)));
  }

  static fromDer(der: Buffer): PrivateKey {
    const parse = (type: "pkcs1" | "sec1" | "pkcs8") =>
      nodeCrypto().createPrivateKey({ key: der, format: "der", type });
    return new PrivateKey(asOpenSsl("d2i_PrivateKey_bio", () => firstThatWorks(["pkcs1", "sec1", "pkcs8"], parse)));
  }

  get pem(): string {
    return this.key.export({ format: "pem", type: "pkcs8" }) as string;
  }

  /** As OpenSSL's `i2d_PrivateKey` writes it: in the form of its own kind, where there is one. */
  get der(): Buffer {
    const kind = this.key.asymmetricKeyType;
    return this.key.export({ format: "der", type: kind === "rsa" ? "pkcs1" : kind === "ec" ? "sec1" : "pkcs8" });
  }
}

/** A chain, and the key of its leaf. */
export interface Identity {
  readonly certificate: CertificateChain;
  readonly key: PrivateKey;
}

/** What a server can present. As in OpenSSL, there is a place for a chain and a key of each kind, such as RSA. */
export class Identities {
  constructor(private readonly places = new Map<string | undefined, Partial<Identity>>()) {}

  /** Those that have both parts. */
  get complete(): Identity[] {
    return [...this.places.values()].filter((place): place is Identity => !!place.certificate && !!place.key);
  }

  copy(): Identities {
    return new Identities(new Map(this.places));
  }

  clear(): void {
    this.places.clear();
  }

  /** A key that does not fit the new certificate is dropped. */
  setCertificate(certificate: CertificateChain): void {
    const kind = asOpenSsl("SSL_use_certificate", () => certificate.leaf.publicKey.asymmetricKeyType);
    const key = this.places.get(kind)?.key;
    this.places.set(kind, { certificate, key: key && certificate.leaf.checkPrivateKey(key.key) ? key : undefined });
  }

  setKey(key: PrivateKey): void {
    const kind = key.key.asymmetricKeyType;
    const certificate = this.places.get(kind)?.certificate;
    if (certificate && !certificate.leaf.checkPrivateKey(key.key)) {
      throw new OpenSslError("SSL_use_PrivateKey() failed", { cause: new Error("key values mismatch") });
    }
    this.places.set(kind, { certificate, key });
  }
}
