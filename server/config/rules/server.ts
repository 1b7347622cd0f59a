import { type Listen, Scope } from "../draft.js";
import { HTTP, type Reading, type Rules } from "../reading.js";
import { flag, formatAddress, integer, parameter, parseAddress } from "../values.js";

const SOCKET_TUNING = ["bind", "deferred", "reuseport", "rcvbuf", "sndbuf", "so_keepalive", "fastopen"];

function readListen(reading: Reading): void {
  const [text, ...options] = reading.args;
  const address = parseAddress(text.replace(/^(?=\d+$)/, "*:").replace(/^\*/, "0.0.0.0"), 80);
  if (!address) throw reading.mistake(`invalid address or port in "${text}" of the "listen" directive`);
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
  const { listens } = reading.scope;
  if (listens.some((other) => formatAddress(other.address) === formatAddress(address))) {
    throw reading.mistake(`a duplicate listen ${formatAddress(address)}`);
  }
  listens.push(listen);
}

function readServerNames(reading: Reading): void {
  for (const name of reading.args) {
    if (name[0] !== "~" && name.replace(/^\*\.(?=.)|(?<=.)\.\*$/, "").includes("*")) {
      throw reading.mistake(`invalid server name or wildcard "${name}"`);
    }
    reading.scope.names.push(name[0] === "~" ? reading.pattern(name.slice(1), true) : name.toLowerCase());
  }
}

export const SERVER_RULES: Rules = {
  server: {
    in: HTTP,
    args: [0, 0],
    block: true,
    read: ({ readBlock, scope }) => readBlock(new Scope("server", scope)),
  },
  listen: { in: ["server"], args: [1, Infinity], read: readListen },
  server_name: { in: ["server"], args: [1, Infinity], read: readServerNames },
};
