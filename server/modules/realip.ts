import { isIP } from "node:net";
import type { Bytes } from "../../runtime/vm/index.js";
import { holding, network, type Network } from "../config/network.js";
import type { Reading } from "../config/reading.js";
import { list, scalar } from "../config/setting.js";
import { flag, text } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import type { Handler, Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";

function readTrusted(reading: Reading): Network[] {
  const [written] = reading.args;
  // nginx would look a host's name up.
  if (/^[a-z][\w.-]*$/i.test(written) && written !== "all") throw reading.unsupported(written);
  return [network(written, reading)];
}

const directives = {
  set_real_ip_from: list("An address or network of proxies to trust.", {}, readTrusted),
  real_ip_header: scalar("The header that names the client, or `proxy_protocol`.", text, "X-Real-IP"),
  real_ip_recursive: scalar("Goes back through every trusted address in it.", flag, false),
};

/** `address`, `address:port` or `[address]:port`. */
function parseHop(hop: Bytes): Exchange["remote"] | undefined {
  const [, ipv6, ipv4, port] = /^(?:\[(.*)\]|([\d.]+))(?::(\d+))?$/.exec(hop) ?? [];
  const remoteAddress = ipv6 ?? ipv4 ?? hop;
  return isIP(remoteAddress) ? { remoteAddress, remotePort: port ? Number(port) : undefined } : undefined;
}

function takeRealAddress(exchange: Exchange, conf: Conf<typeof directives>): Outcome {
  if (exchange.kind !== "main" || exchange.remote !== exchange.client.endpoints) return "next";
  if (conf.real_ip_header === "proxy_protocol") {
    const { proxyHeader } = exchange.client.endpoints;
    if (proxyHeader && conf.set_real_ip_from.some(holding(exchange.remoteAddress))) exchange.remote = proxyHeader;
    return "next";
  }
  const hops = exchange.request.headers.getAll(conf.real_ip_header).join(",").split(/[ ,]+/).filter(Boolean);
  for (const hop of hops.reverse()) {
    const remote = parseHop(hop);
    if (!remote || !conf.set_real_ip_from.some(holding(exchange.remoteAddress))) break;
    exchange.remote = remote;
    if (!conf.real_ip_recursive) break;
  }
  return "next";
}

const handlerFor = (conf: Conf<typeof directives>): Handler | undefined =>
  conf.set_real_ip_from.length > 0 ? (exchange) => takeRealAddress(exchange, conf) : undefined;

export const realip = defineModule({
  name: "Real IP",
  summary: "Takes the client's address from a header, as far as trusted proxies vouch for it.",
  directives,
  variables: {
    realip_remote_addr: {
      summary: "The connection's own address.",
      get: ({ client }) => client.endpoints.remoteAddress,
    },
    realip_remote_port: { summary: "Its own port.", get: ({ client }) => `${client.endpoints.remotePort ?? ""}` },
  },
  phases: { postRead: handlerFor, preaccess: handlerFor },
});
