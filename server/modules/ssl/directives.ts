import { readFileSync } from "node:fs";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { UP_TO_SERVER } from "../../config/scope.js";
import { list, optional, scalar, single, words } from "../../config/setting.js";
import type { Position } from "../../config/syntax/index.js";
import type { Template } from "../../config/template.js";
import { coarseTime, configPath, flag, integer, oneOf, parseSize, text } from "../../config/values.js";
import { describeErrno, withPath } from "../../core/files.js";
import type { Conf } from "../../core/module.js";
import { readConfCommand, tlsVersion } from "./protocols.js";

/** A file, or `data:` and the text itself. */
export interface PemSource {
  readonly name: Template;
  /** What a relative name starts from. */
  readonly folder: Bytes;
  /** The file as the configuration found it. A worker that replaces a dead one may no longer be root. */
  readonly text: Bytes | undefined;
  readonly position: Position;
}

export interface SessionCache {
  /** The shared zone. Without one, each worker has its own memory of this size. */
  readonly zone: Bytes | undefined;
  readonly size: number;
}

const SMALLEST_SHARED_CACHE = 32 * 1024;
const BUILTIN_SESSIONS = 20_480;
const BYTES_PER_SESSION = 512;

const readText = (file: Bytes) => withPath(file, (path) => readFileSync(path, "latin1"));

export function readPemSource(reading: Reading): PemSource[] {
  const [written] = reading.args;
  if (/^(engine|store):/.test(written)) throw reading.unsupported(written);
  const name = reading.template(written);
  const found = typeof name === "string" ? readText(configPath(name, reading)) : undefined;
  return [
    {
      name,
      folder: reading.draft.configDirectory,
      text: typeof found === "string" ? found : undefined,
      position: reading.position,
    },
  ];
}

/** It is read only once, and now, since it may be a named pipe. */
export function readPasswords(reading: Reading): Bytes[] {
  const file = configPath(reading.args[0], reading);
  const lines = readText(file);
  if (typeof lines !== "string") throw reading.mistake(`open() "${file}" failed ${describeErrno(lines)}`);
  return lines.split(/\r?\n/).filter(Boolean);
}

function readOneCache(written: Bytes, reading: Reading): SessionCache | undefined {
  if (written === "off" || written === "none") return undefined;
  const [isBuiltin, sessions = BUILTIN_SESSIONS] = /^builtin(?::(\d{1,6}))?$/.exec(written) ?? [];
  if (isBuiltin) return { zone: undefined, size: SMALLEST_SHARED_CACHE + Number(sessions) * BYTES_PER_SESSION };
  const [, zone, amount = ""] = /^shared:([^:]+):(.*)$/.exec(written) ?? [];
  const size = parseSize(amount) ?? 0;
  if (size < SMALLEST_SHARED_CACHE) {
    throw reading.invalid(written, 'it must be "off", "none", "builtin" or "shared:NAME:SIZE" of 32k or more');
  }
  // Any number of servers may name the same zone.
  const earlier = reading.draft.zones.get(zone);
  if (earlier?.owner !== reading.name) reading.sharedZone(zone, size);
  else if (earlier.size !== size) {
    const conflict = `conflicts with already declared size ${earlier.size}`;
    throw reading.mistake(`the size ${size} of shared memory zone "${zone}" ${conflict}`);
  }
  return { zone, size };
}

const readCaches = (reading: Reading) => reading.args.flatMap((written) => readOneCache(written, reading) ?? []);

const inServer = { in: UP_TO_SERVER };

export const SSL_DIRECTIVES = {
  ssl_certificate: list(
    "A file with a certificate and its chain, or `data:` and the text. It may have variables.",
    inServer,
    readPemSource,
  ),
  ssl_certificate_key: list("The same for its key.", inServer, readPemSource),
  ssl_password_file: single<readonly Bytes[]>(
    "A file with the keys' passphrases, one a line.",
    [],
    inServer,
    readPasswords,
  ),
  ssl_reject_handshake: scalar("Refuses clients that ask for this server.", flag, false, UP_TO_SERVER),

  ssl_protocols: words("The versions of TLS to offer.", tlsVersion, ["TLSv1.2", "TLSv1.3"], UP_TO_SERVER),
  ssl_ciphers: optional("The ciphers, as OpenSSL names them.", text, UP_TO_SERVER),
  ssl_ecdh_curve: optional("The curves for key agreement.", text, UP_TO_SERVER),
  ssl_prefer_server_ciphers: scalar("Lets the server's order of ciphers decide.", flag, false, UP_TO_SERVER),
  ssl_dhparam: optional("A file with Diffie-Hellman parameters.", configPath, UP_TO_SERVER),
  ssl_conf_command: list(
    "One of [OpenSSL's commands](tls.md#openssl-commands).",
    { ...inServer, args: [2, 2] },
    readConfCommand,
  ),

  ssl_verify_client: scalar(
    "Asks clients for a certificate: `on`, `optional` or `optional_no_ca`.",
    oneOf("off", "on", "optional", "optional_no_ca"),
    "off",
    UP_TO_SERVER,
  ),
  ssl_client_certificate: optional(
    "A file with the authorities to trust, which clients are told of.",
    configPath,
    UP_TO_SERVER,
  ),
  ssl_trusted_certificate: optional("The same, without telling.", configPath, UP_TO_SERVER),
  ssl_crl: optional("A file with revoked certificates.", configPath, UP_TO_SERVER),
  ssl_verify_depth: scalar("The most intermediate certificates in a client's chain.", integer, 1, UP_TO_SERVER),

  ssl_session_cache: list(
    "Keeps sessions for clients to resume: `shared:NAME:SIZE` for all workers, or `builtin` for each.",
    { ...inServer, args: [1, 2], shownDefault: "none" },
    readCaches,
  ),
  ssl_session_tickets: scalar("Resumes sessions by tickets.", flag, true, UP_TO_SERVER),
  ssl_session_ticket_key: list("A file of 48 or 80 bytes that tickets are encrypted by.", inServer, (reading) => [
    configPath(reading.args[0], reading),
  ]),
  ssl_session_timeout: scalar("How long a session can be resumed.", coarseTime, 300_000, UP_TO_SERVER),

  ssl_stapling: scalar(
    "Staples the OCSP response of `ssl_stapling_file`. No responder is asked.",
    flag,
    false,
    UP_TO_SERVER,
  ),
  ssl_stapling_file: optional("A file with that response, in DER.", configPath, UP_TO_SERVER),
};

export type SslConf = Conf<typeof SSL_DIRECTIVES>;

/** A server with neither makes its handshakes as its address's default server does. */
export const hasOwnTls = (conf: SslConf): boolean => conf.ssl_certificate.length > 0 || conf.ssl_reject_handshake;
