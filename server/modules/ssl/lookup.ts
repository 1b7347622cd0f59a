// Certificates whose names have variables.

import { escapeForLog } from "../../../runtime/codec/hex.js";
import { HeaderList } from "../../../runtime/request/header-list.js";
import type { Identities } from "../../../runtime/tls/certificates.js";
import { Exchange } from "../../core/exchange.js";
import { climbs } from "../../core/paths.js";
import { NO_CLIENT, type Outlet } from "../../core/transport.js";
import { expand } from "../../core/variables.js";
import { loadIdentities } from "./files.js";
import type { Handshake } from "./handshake.js";

/** Variables only read, so nothing is ever sent. */
const NO_OUTLET = {} as Outlet;

/** As in nginx, the files are read for each handshake. It throws if they cannot be. */
export function identitiesByVariables(handshake: Handshake): Identities {
  const { client, server, context, socket, serverName = "" } = handshake;
  // OpenSSL takes any bytes for a name, and the usual file is `$ssl_server_name.crt`.
  if (/[/\\:]|[^!-~]/.test(serverName) || climbs(serverName)) {
    throw new Error(`the server name "${escapeForLog(serverName)}" cannot choose a certificate`);
  }
  const beforeRequest = { ...NO_CLIENT, endpoints: { ...client, tls: socket }, hostFor: () => undefined };
  const exchange = new Exchange(client.worker, server, beforeRequest, NO_OUTLET, new HeaderList());
  try {
    return loadIdentities(context.conf, (name) => expand(exchange, name));
  } finally {
    exchange.request.close();
  }
}
