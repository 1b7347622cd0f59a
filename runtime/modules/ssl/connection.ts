// The part of `ngx.ssl` that tells of the client's connection.

import { type Entry, ngxFunction } from "../../ngx/declare.js";
import { failure } from "../../ngx/failure.js";
import { unsupportedFunction } from "../../ngx/unsupported.js";
import { IN_REQUEST } from "../../request/phase.js";
import { OpenSslError } from "../../tls/certificates.js";
import { ciphersOf } from "../../tls/ciphers.js";
import type { ClientTls } from "../../tls/client-tls.js";
import { type Protocol, PROTOCOL_NUMBERS } from "../../tls/context-options.js";
import { parseSession } from "../../tls/session.js";
import { argumentError, bufferFromBytes, bytesFromBuffer, checkNumber, checkString } from "../../vm/index.js";
import { isTruthy, luaError, LuaTable, type LuaValue, type Results } from "../../vm/index.js";
import { BAD_REQUEST, tlsOf, withTls } from "./access.js";

/** As much as TLS 1.3 can derive. */
const MAX_KEYING_MATERIAL = 255 * 48;

const getter = (syntax: string, summary: string, get: (tls: ClientTls, ...args: LuaValue[]) => Results): Entry =>
  ngxFunction({ path: /ssl\.\w+/.exec(syntax)![0], syntax, summary }, (runtime, ...args) =>
    withTls(runtime, (tls) => get(tls, ...args)),
  );

const rawAddress = (side: "client" | "server"): Entry =>
  ngxFunction(
    {
      path: `ssl.raw_${side}_addr`,
      syntax: `data, type, err = ssl.raw_${side}_addr()`,
      summary: `The ${side}'s address as bytes, and \`inet\`, \`inet6\` or \`unix\`.`,
    },
    (runtime) => tlsOf(runtime)?.rawAddress(side) ?? [undefined, undefined, BAD_REQUEST],
  );

/** Until a version is agreed on, OpenSSL gives its highest. */
const protocolOf = ({ socket }: ClientTls): Protocol => (socket?.getProtocol() ?? "TLSv1.3") as Protocol;

/** A length of 0 asks how many bytes there are. */
function firstBytes(bytes: Buffer, length: LuaValue): LuaValue {
  const wanted = length === undefined ? bytes.length : checkNumber(length, 1);
  if (!(wanted >= 0)) throw argumentError(1, "the length must not be negative");
  return wanted === 0 ? bytes.length : bytesFromBuffer(bytes.subarray(0, wanted));
}

function helloOf({ hello }: ClientTls, name: string) {
  if (!hello) throw luaError(`ssl.${name} is not supported where the application's server makes the handshake`);
  return hello;
}

function sharedCiphers(tls: ClientTls): Results {
  const offered = helloOf(tls, "get_req_shared_ssl_ciphers").ciphers;
  const own = tls.secureContext ? ciphersOf(tls.secureContext) : [];
  return LuaTable.fromList(own.filter((cipher) => offered.includes(cipher)));
}

const exportKeyingMaterial = ngxFunction(
  {
    path: "ssl.export_keying_material",
    syntax: "key, err = ssl.export_keying_material(length, label, context?)",
    summary: "Bytes that both ends can derive from the connection's secret.",
    phases: IN_REQUEST,
  },
  (runtime, lengthValue, labelValue, context) =>
    withTls(runtime, ({ socket }) => {
      const length = checkNumber(lengthValue, 1);
      const label = checkString(labelValue, 2);
      const bytes = isTruthy(context) ? bufferFromBytes(checkString(context, 3)) : undefined;
      if (length > MAX_KEYING_MATERIAL) throw argumentError(1, `at most ${MAX_KEYING_MATERIAL} bytes can be derived`);
      // Node would encode any other byte as UTF-8.
      if (/[^\0-\x7f]/.test(label)) throw argumentError(2, "the label must be ASCII");
      try {
        return bytesFromBuffer(socket!.exportKeyingMaterial(length, label, bytes!));
      } catch {
        throw new OpenSslError("SSL_export_keying_material() failed");
      }
    }),
);

export const connectionEntries: readonly Entry[] = [
  getter("name, err = ssl.server_name()", "The name that the client asked for, if any.", (tls) => tls.serverName),
  getter(
    "port, err = ssl.server_port()",
    "The port that it reached.",
    (tls) => tls.serverPort ?? failure("unix domain has no port"),
  ),
  rawAddress("server"),
  rawAddress("client"),
  getter("version, err = ssl.get_tls1_version()", "The version of TLS, as a number.", (tls) => {
    return PROTOCOL_NUMBERS[protocolOf(tls)];
  }),
  getter("version, err = ssl.get_tls1_version_str()", "The same, as in `TLSv1.3`.", protocolOf),
  getter("random, err = ssl.get_client_random(length?)", "The random bytes of the client's hello.", (tls, length) =>
    firstBytes(helloOf(tls, "get_client_random").random, length),
  ),
  getter("key, err = ssl.get_session_master_key(length?)", "The session's master secret.", ({ socket }, length) =>
    firstBytes(parseSession(socket?.getSession())?.masterKey ?? Buffer.alloc(0), length),
  ),
  getter("ids, err = ssl.get_req_shared_ssl_ciphers()", "The ciphers that both ends have.", sharedCiphers),
  exportKeyingMaterial,
  unsupportedFunction("ssl.export_keying_material_early"),
  unsupportedFunction("ssl.get_server_random"),
  unsupportedFunction("ssl.get_req_ssl_pointer"),
  unsupportedFunction("ssl.get_upstream_ssl_pointer"),
  unsupportedFunction("ssl.ssl_session_reused"),
];
