import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import type { SecureContext } from "node:tls";
import { bufferFromBytes, type Bytes } from "../../../runtime/vm/index.js";
import { expand } from "../../core/variables.js";
import { versionRange } from "../ssl/protocols.js";
import type { Tls } from "../upstream/connection.js";
import type { ProxyConf } from "./directives.js";
import type { ProxyRequest } from "./request.js";
import { hostOf } from "./url.js";

const contexts = new WeakMap<ProxyConf, SecureContext>();

function contextFor(conf: ProxyConf): SecureContext {
  let context = contexts.get(conf);
  if (context) return context;
  const file = conf.proxy_ssl_trusted_certificate;
  context = process.getBuiltinModule("node:tls").createSecureContext({
    ca: file === undefined ? undefined : readFileSync(bufferFromBytes(file)),
    ciphers: conf.proxy_ssl_ciphers,
    ...versionRange(conf.proxy_ssl_protocols),
  });
  contexts.set(conf, context);
  return context;
}

/** `host` is the name that a hook has given the peer. */
export function tlsFor({ exchange, conf, url }: ProxyRequest, host = hostOf(url)): Tls {
  const written = conf.proxy_ssl_name === undefined ? host : expand(exchange, conf.proxy_ssl_name);
  const name = written.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
  const servername = conf.proxy_ssl_server_name && !isIP(name) ? name : "";
  const verified = conf.proxy_ssl_verify && [name, conf.proxy_ssl_trusted_certificate];
  return {
    key: JSON.stringify([servername, verified, conf.proxy_ssl_ciphers, conf.proxy_ssl_protocols]),
    reusesSessions: conf.proxy_ssl_session_reuse,
    options: {
      servername,
      secureContext: contextFor(conf),
      rejectUnauthorized: conf.proxy_ssl_verify,
      checkServerIdentity: identityCheck(name),
    },
  };
}

/** A kept connection keeps this function, so it must close over nothing of the request. */
function identityCheck(name: Bytes): Tls["options"]["checkServerIdentity"] {
  return (_, certificate) => process.getBuiltinModule("node:tls").checkServerIdentity(name, certificate);
}
