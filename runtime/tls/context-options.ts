// What directives say of protocols, ciphers and revocation, as the options of Node's `createSecureContext`.

import type { SecureContextOptions, SecureVersion } from "node:tls";

/** As TLS numbers them. */
export const PROTOCOL_NUMBERS = {
  SSLv2: 0x002,
  SSLv3: 0x300,
  TLSv1: 0x301,
  "TLSv1.1": 0x302,
  "TLSv1.2": 0x303,
  "TLSv1.3": 0x304,
} as const;

export type Protocol = keyof typeof PROTOCOL_NUMBERS;

export const PROTOCOLS = Object.keys(PROTOCOL_NUMBERS) as Protocol[];

const NODE_VERSIONS: readonly SecureVersion[] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

/** One of OpenSSL's configuration commands, as `ssl_conf_command` gives it. */
export type ConfCommand = readonly [name: string, value: string];

export interface Negotiation {
  /** Without them, Node's default applies. */
  readonly protocols?: readonly string[];
  readonly ciphers?: string;
  readonly commands?: readonly ConfCommand[];
}

export const sslOption = (name: string): number =>
  (process.getBuiltinModule("node:crypto").constants as unknown as Record<string, number>)[`SSL_OP_${name}`];

/** The words of the `Options` command, and OpenSSL's bit for each. One that begins with NO_ is set to turn it off. */
const OPTION_WORDS: Readonly<Record<string, string>> = {
  compression: "NO_COMPRESSION",
  encryptthenmac: "NO_ENCRYPT_THEN_MAC",
  prioritizechacha: "PRIORITIZE_CHACHA",
  serverpreference: "CIPHER_SERVER_PREFERENCE",
  sessionticket: "NO_TICKET",
  unsafelegacyrenegotiation: "ALLOW_UNSAFE_LEGACY_RENEGOTIATION",
  unsafelegacyserverconnect: "LEGACY_SERVER_CONNECT",
};

const optionWords = (value: string) =>
  value.split(",").map((written) => {
    const word = written.trim().replace(/^[-+]/, "").toLowerCase();
    const bit = Object.hasOwn(OPTION_WORDS, word) ? OPTION_WORDS[word] : undefined;
    return { written, bit, isSet: written.trim().startsWith("-") === bit?.startsWith("NO_") };
  });

/** The part of a command that cannot be carried out, if there is one. */
export function unsupportedPartOf([name, value]: ConfCommand): string | undefined {
  if (/^(CipherString|Ciphersuites|Curves|Groups|SignatureAlgorithms)$/i.test(name)) return undefined;
  if (/^(Min|Max)Protocol$/i.test(name)) return [...NODE_VERSIONS, "None"].includes(value) ? undefined : value;
  return /^Options$/i.test(name) ? optionWords(value).find(({ bit }) => !bit)?.written : name;
}

/** Commands come last, and so override `given`. It throws if no protocol is left. */
export function contextOptions(negotiation: Negotiation, given: SecureContextOptions = {}): SecureContextOptions {
  const { protocols, commands = [] } = negotiation;
  const last = (names: RegExp) => commands.findLast(([name]) => names.test(name))?.[1];
  const versions = NODE_VERSIONS.filter((version) => protocols?.includes(version));
  if (protocols !== undefined && versions.length === 0) throw new Error("no protocols available");
  const bound = (value: string | undefined) => NODE_VERSIONS.find((version) => version === value);

  let secureOptions = given.secureOptions ?? 0;
  // The two that can lie between the bounds.
  if (protocols && !protocols.includes("TLSv1.1")) secureOptions |= sslOption("NO_TLSv1_1");
  if (protocols && !protocols.includes("TLSv1.2")) secureOptions |= sslOption("NO_TLSv1_2");
  for (const [, value] of commands.filter(([name]) => /^Options$/i.test(name))) {
    for (const { bit, isSet } of optionWords(value)) {
      secureOptions = isSet ? secureOptions | sslOption(bit!) : secureOptions & ~sslOption(bit!);
    }
  }
  return {
    ...given,
    secureOptions,
    minVersion: [versions.at(0), bound(last(/^MinProtocol$/i))].filter(Boolean).sort().at(-1),
    maxVersion: [versions.at(-1), bound(last(/^MaxProtocol$/i))].filter(Boolean).sort().at(0),
    ciphers: joinCiphers(last(/^CipherString$/i) ?? negotiation.ciphers, last(/^Ciphersuites$/i)),
    ecdhCurve: last(/^(Curves|Groups)$/i) ?? given.ecdhCurve,
    sigalgs: last(/^SignatureAlgorithms$/i),
  };
}

/** OpenSSL has a list for TLS 1.3 and one for the older versions. Node takes them as one, and parts it by the names. */
function joinCiphers(older: string | undefined, suites: string | undefined): string | undefined {
  if (older === undefined && suites === undefined) return undefined;
  const all = older ?? process.getBuiltinModule("node:tls").DEFAULT_CIPHERS;
  return [...all.split(":").filter((name) => !/^!?TLS_/.test(name)), suites ?? ""].join(":");
}

/** Node reads only the first list of each text. */
export const splitRevocationLists = (pem: string): string[] => pem.split(/(?<=END X509 CRL-{5})(?=[^]*BEGIN X509 CRL)/);
