import { sameName } from "../../runtime/request/header-list.js";
import { holding, ipAddress, network, type Network } from "../config/network.js";
import type { Reading } from "../config/reading.js";
import { list, scalar } from "../config/setting.js";
import { flag, text } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { forwardedBy } from "../core/forwarded.js";
import type { Handler, Outcome } from "../core/handler.js";
import { type Conf, defineModule } from "../core/module.js";
import { lookUpBlocking } from "./upstream/lookup.js";

/** A host's name stands for its addresses at the time of reading. */
function readTrusted(reading: Reading): Network[] {
  const [written] = reading.args;
  if (written === "all" || !/^[\w.-]*[a-z][\w.-]*$/i.test(written)) return [network(written, reading)];
  const [addresses = []] = lookUpBlocking([written]);
  if (addresses.length === 0) throw reading.mistake(`host not found in set_real_ip_from "${written}"`);
  return addresses.map((address) => network(address, reading));
}

const directives = {
  set_real_ip_from: list("An address, network or host name of proxies to trust.", {}, readTrusted),
  real_ip_header: scalar("The header that names the client, or `proxy_protocol`.", text, "X-Real-IP"),
  real_ip_recursive: scalar("Goes back through every trusted address in it.", flag, false),
};

function takeRealAddress(exchange: Exchange, conf: Conf<typeof directives>): Outcome {
  if (exchange.kind !== "main" || exchange.remote !== exchange.client.endpoints) return "next";
  if (conf.real_ip_header === "proxy_protocol") {
    const { proxyHeader } = exchange.client.endpoints;
    if (proxyHeader && conf.set_real_ip_from.some(holding(exchange.remoteAddress))) {
      const { remoteAddress, remotePort } = proxyHeader;
      exchange.remote = { remoteAddress: ipAddress(remoteAddress) ?? remoteAddress, remotePort };
    }
    return "next";
  }
  const lines = exchange.request.headers.getAll(conf.real_ip_header);
  // As in nginx, any other header counts only once.
  const counted = sameName(conf.real_ip_header, "X-Forwarded-For") ? lines : lines.slice(0, 1);
  exchange.remote =
    forwardedBy(exchange.remoteAddress, counted, conf.set_real_ip_from, conf.real_ip_recursive) ?? exchange.remote;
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
