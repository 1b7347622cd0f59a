// One HTTP request to an upstream server, on Node's client.

import { readFileSync } from "node:fs";
import type { Agent, ClientRequest, RequestOptions } from "node:http";
import { isIP } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { HeaderList } from "../../../runtime/request/header-list.js";
import { bufferFromBytes, type Bytes, encodeUtf8 } from "../../../runtime/vm/index.js";
import type { Address } from "../../config/address.js";
import { keepingDisposition, storeHead } from "../../node-internals.js";
import { versionRange } from "../ssl/protocols.js";
import type { ProxyConf } from "./directives.js";

export interface Outgoing {
  readonly method: Bytes;
  readonly target: Bytes;
  readonly headers: HeaderList;
  /** The name that a TLS server is asked for and checked against; undefined for plain HTTP. */
  readonly tlsName: Bytes | undefined;
}

/** As `proxy_next_upstream` names them. */
export type Fault = "error" | "timeout" | "invalid_header";

/** Above any `proxy_buffer_size`, which deployments raise for large cookies and tokens. */
const MAX_HEAD_SIZE = 1024 * 1024;

const certificates = new WeakMap<ProxyConf, Buffer>();

function tlsOptions(conf: ProxyConf, name: Bytes): ConnectionOptions {
  const file = conf.proxy_ssl_trusted_certificate;
  if (file !== undefined && !certificates.has(conf)) certificates.set(conf, readFileSync(bufferFromBytes(file)));
  return {
    servername: conf.proxy_ssl_server_name && !isIP(name) ? name : "",
    rejectUnauthorized: conf.proxy_ssl_verify,
    checkServerIdentity: (_, certificate) =>
      process.getBuiltinModule("node:tls").checkServerIdentity(name, certificate),
    ca: certificates.get(conf),
    ciphers: conf.proxy_ssl_ciphers,
    ...versionRange(conf.proxy_ssl_protocols),
  };
}

export function openRequest(
  outgoing: Outgoing,
  address: Address,
  agent: Agent | false,
  conf: ProxyConf,
): ClientRequest {
  const { method, target, headers, tlsName } = outgoing;
  const options: RequestOptions = {
    ...("path" in address ? { socketPath: address.path } : address),
    ...(tlsName !== undefined && tlsOptions(conf, tlsName)),
    method,
    agent,
    setHost: false,
    maxHeaderSize: MAX_HEAD_SIZE,
    // As nginx does, this takes bare line feeds and odd bytes. The head is written anew for the client, escaped.
    insecureHTTPParser: true,
  };
  const client = tlsName === undefined ? process.getBuiltinModule("node:http") : process.getBuiltinModule("node:https");
  const request = client.request(options);
  // Node adds these of its own accord, unless they have been removed.
  request.removeHeader("Connection");
  request.removeHeader("Transfer-Encoding");
  const firstLine = `${method} ${target} HTTP/${conf.proxy_http_version}\r\n`;
  storeHead(request, firstLine, keepingDisposition([...headers.raw]));
  return request;
}

/** An error of Node's client, in nginx's words. */
export function describeFault({ code = "", syscall, errno = 0, message }: NodeJS.ErrnoException): [Fault, Bytes] {
  if (code.startsWith("HPE_")) return ["invalid_header", "upstream sent invalid header"];
  if (code === "ECONNRESET" && !syscall) return ["error", "upstream prematurely closed connection"];
  const text = process.getBuiltinModule("node:util").getSystemErrorMap().get(errno)?.[1];
  if (!syscall || !text) return ["error", encodeUtf8(message || code)];
  return ["error", `${syscall}() failed (${-errno}: ${text[0].toUpperCase()}${text.slice(1)})`];
}
