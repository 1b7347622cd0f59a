import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, formatAddress, parseAddress } from "../../config/address.js";
import type { Pattern, Reading } from "../../config/reading.js";
import { HTTP, Scope } from "../../config/scope.js";
import { command, list, words } from "../../config/setting.js";
import type { Position } from "../../config/syntax/index.js";
import { flag, integer, parameter } from "../../config/values.js";

export interface Listen {
  readonly address: Address;
  readonly ssl: boolean;
  readonly isDefault: boolean;
  readonly backlog?: number;
  readonly ipv6Only: boolean;
  readonly position?: Position;
}

const SOCKET_TUNING = ["bind", "deferred", "reuseport", "rcvbuf", "sndbuf", "so_keepalive", "fastopen"];
const IN_SERVER = { in: ["server"], args: [1, Infinity] } as const;

function readListen(reading: Reading): Listen[] {
  const [written, ...options] = reading.args;
  const withHost = /^\d+$/.test(written) ? `*:${written}` : written;
  const address = parseAddress(withHost.replace(/^\*/, "0.0.0.0"), 80);
  if (!address) throw reading.mistake(`invalid address or port in "${written}" of the "listen" directive`);
  let listen: Listen = { address, ssl: false, isDefault: false, ipv6Only: true, position: reading.position };
  for (const [name, value] of options.map(parameter)) {
    if (name === "ssl") listen = { ...listen, ssl: true };
    else if (name === "default_server" || name === "default") listen = { ...listen, isDefault: true };
    else if (name === "backlog") listen = { ...listen, backlog: integer(value, reading) };
    else if (name === "ipv6only") listen = { ...listen, ipv6Only: flag(value, reading) };
    // Over TLS a client is offered HTTP/1.1, and takes it.
    else if (name === "http2" && options.includes("ssl")) continue;
    else if (!SOCKET_TUNING.includes(name)) throw reading.unsupported(name);
  }
  const earlier = reading.scope.collection<Listen[]>("listen", []);
  if (earlier.some((other) => formatAddress(other.address) === formatAddress(address))) {
    throw reading.mistake(`a duplicate listen ${formatAddress(address)}`);
  }
  return [listen];
}

function serverNameOrPattern(name: Bytes, reading: Reading): Bytes | Pattern {
  if (name[0] === "~") return reading.pattern(name.slice(1), true);
  const withoutWildcard = name.replace(/^\*\.(?=.)|(?<=.)\.\*$/, "");
  if (withoutWildcard.includes("*")) throw reading.mistake(`invalid server name or wildcard "${name}"`);
  return name.toLowerCase();
}

export const SERVER_DIRECTIVES = {
  server: command("A virtual server.", { in: HTTP, args: [0, 0], block: true }, (reading) =>
    reading.readBlock(new Scope("server", reading.scope)),
  ),
  listen: list(
    "An address or `unix:` path to serve, with `default_server`, `ssl`, `backlog` and `ipv6only`. " +
      `These are accepted, and change nothing: \`${SOCKET_TUNING.join("`, `")}\`, and \`http2\` beside \`ssl\`.`,
    IN_SERVER,
    readListen,
  ),
  server_name: words("The host names that choose the server.", serverNameOrPattern, [""], IN_SERVER.in),
};
