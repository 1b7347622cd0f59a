// Reading the `listen` directive.

import type { Bytes } from "../../../runtime/vm/index.js";
import { type Address, formatAddress, parseAddress } from "../../config/address.js";
import type { Reading } from "../../config/reading.js";
import type { Position } from "../../config/syntax/index.js";
import {
  coarseTime,
  integer,
  keyword,
  type Parser,
  positive,
  readParameters,
  size,
  text,
} from "../../config/values.js";

export interface Listen {
  readonly address: Address;
  readonly ssl: boolean;
  readonly http2: boolean;
  readonly proxyProtocol: boolean;
  readonly isDefault: boolean;
  readonly backlog?: number;
  readonly ipv6Only: boolean;
  readonly position?: Position;
}

/** `on`, `off` or `IDLE:INTERVAL:COUNT`, of which any two may be left out. */
const tcpKeepalive: Parser<void> = (value, reading) => {
  if (value === "on" || value === "off") return;
  const parts = value.split(":");
  const amounts = parts.map((part, index) => (part === "" ? 0 : (index < 2 ? coarseTime : integer)(part, reading)));
  if (parts.length > 3 || !amounts.some(Boolean)) throw reading.invalid(value, 'it must be "on", "off" or as 30m::10');
};

const SERVER_SWITCHES = ["default_server", "default", "ssl", "http2", "proxy_protocol"];
const TUNING_SWITCHES = ["bind", "deferred", "reuseport"];
const TUNING_PARAMETERS = {
  rcvbuf: size,
  sndbuf: size,
  so_keepalive: tcpKeepalive,
  fastopen: integer,
  accept_filter: text,
};
const PARAMETERS = { ...TUNING_PARAMETERS, backlog: positive(integer), ipv6only: keyword("on", "off") };

export const SOCKET_TUNING = [...TUNING_SWITCHES, ...Object.keys(TUNING_PARAMETERS)];

function readAddress(written: Bytes, reading: Reading): Address {
  const withHost = /^\d+$/.test(written) ? `*:${written}` : written;
  const address = parseAddress(withHost.replace(/^\*(?=:|$)/, "0.0.0.0"), 80);
  if (!address) throw reading.mistake(`invalid address or port in "${written}" of the "listen" directive`);
  return address;
}

export function readListen(reading: Reading): Listen[] {
  const [written, ...options] = reading.args;
  const address = readAddress(written, reading);
  const name = formatAddress(address);
  const ofSocket = options.filter((option) => !SERVER_SWITCHES.includes(option));
  const parameters = ofSocket.filter((option) => !TUNING_SWITCHES.includes(option));
  const { backlog, ipv6only } = readParameters(parameters, PARAMETERS, reading);

  const earlier = reading.scope.collection<Listen[]>("listen", []);
  if (earlier.some((other) => formatAddress(other.address) === name))
    throw reading.mistake(`a duplicate listen ${name}`);
  if (ofSocket.some((option) => !option.startsWith("accept_filter="))) reading.onceInSite(`listen options for ${name}`);
  const isDefault = options.includes("default_server") || options.includes("default");
  const [ssl, http2, proxyProtocol] = ["ssl", "http2", "proxy_protocol"].map((name) => options.includes(name));
  return [
    {
      address,
      ssl,
      http2,
      proxyProtocol,
      isDefault,
      backlog,
      ipv6Only: ipv6only !== "off",
      position: reading.position,
    },
  ];
}
