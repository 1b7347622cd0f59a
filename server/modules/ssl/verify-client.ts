// `ssl_verify_client`. As in nginx, any client may finish its handshake, and it is its requests that are refused.

import { LogLevel } from "../../../runtime/request/log.js";
import { describeVerifyError } from "../../../runtime/tls/verification.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import { ConnectionTls } from "../../core/client-tls.js";
import type { Exchange } from "../../core/exchange.js";
import type { Outcome } from "../../core/handler.js";
import { BAD_CERTIFICATE, NO_CERTIFICATE } from "../../core/status.js";
import type { SslConf } from "./directives.js";
import { Handshake } from "./handshake.js";
import { plainName } from "./servers.js";

/** What `optional_no_ca` lets pass. */
const UNKNOWN_AUTHORITY = [
  "DEPTH_ZERO_SELF_SIGNED_CERT",
  "SELF_SIGNED_CERT_IN_CHAIN",
  "UNABLE_TO_GET_ISSUER_CERT_LOCALLY",
  "CERT_UNTRUSTED",
  "UNABLE_TO_VERIFY_LEAF_SIGNATURE",
];

const TRUST_SETTINGS = ["ssl_client_certificate", "ssl_trusted_certificate", "ssl_crl", "ssl_verify_depth"] as const;

function refuse({ request }: Exchange, status: number, message: Bytes): Outcome {
  request.log(LogLevel.Info, `${message} while reading client request headers`);
  return status;
}

/** Whether the handshake was for another name, or has checked the certificate by another server's authorities. */
function isMisdirected({ hostName }: Exchange, conf: SslConf, handshake: Handshake): boolean {
  if (handshake.isNamed && plainName(handshake.serverName!) !== hostName) return true;
  const checked = handshake.context.conf;
  return !!handshake.agreement.clientCertificate && TRUST_SETTINGS.some((name) => checked[name] !== conf[name]);
}

export function verifyClient(exchange: Exchange, conf: SslConf): Outcome {
  const mode = conf.ssl_verify_client;
  const tls = ConnectionTls.of(exchange.client.endpoints);
  // An application may bring plain HTTP to a server that listens for TLS alone.
  if (!tls && (conf.listen.length === 0 || !conf.listen.every(({ ssl }) => ssl))) return "next";
  if (tls instanceof Handshake && isMisdirected(exchange, conf, tls)) {
    return refuse(
      exchange,
      421,
      "client attempted to request the server name different from the one that was negotiated",
    );
  }
  const { clientCertificate, verifyError: error } = tls?.agreement ?? {};
  if (error && !(mode === "optional_no_ca" && UNKNOWN_AUTHORITY.includes(error.code))) {
    const [number] = describeVerifyError(error.code).split(":");
    return refuse(exchange, BAD_CERTIFICATE, `client SSL certificate verify error: (${number}:${error.message})`);
  }
  if (mode === "on" && !clientCertificate)
    return refuse(exchange, NO_CERTIFICATE, "client sent no required SSL certificate");
  return "next";
}
