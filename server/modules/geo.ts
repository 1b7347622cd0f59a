import { isIP } from "node:net";
import type { Bytes } from "../../runtime/vm/index.js";
import { holding, network, type Subnet } from "../config/network.js";
import type { Reading } from "../config/reading.js";
import { HTTP } from "../config/scope.js";
import { table } from "../config/setting.js";
import type { Template } from "../config/template.js";
import { variable } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { defineModule } from "../core/module.js";
import { acyclic, expand } from "../core/variables.js";

interface Geo {
  readonly subject: Template;
  /** The narrowest first. */
  readonly networks: readonly (readonly [Subnet, Bytes])[];
  readonly fallback: Bytes;
}

const UNSUPPORTED_OPTIONS = ["ranges", "delete", "proxy", "proxy_recursive"];

function readGeo(reading: Reading, geos: Map<Bytes, Geo>): void {
  const { args } = reading;
  const target = reading.definedVariable(args[args.length - 1]);
  const networks: [Subnet, Bytes][] = [];
  let fallback = "";
  for (const entry of reading.entries) {
    const { name, args: values } = entry;
    if (UNSUPPORTED_OPTIONS.includes(name)) throw entry.unsupported(name, "geo");
    if (values.length !== 1 || entry.directive.children) throw entry.mistake("invalid number of the geo parameters");
    const range = name === "default" ? undefined : network(name, entry);
    if (typeof range === "string") throw entry.mistake(`invalid network "${name}"`);
    // Of two entries for one network, the later holds.
    if (range) networks.unshift([range, values[0]]);
    else fallback = values[0];
  }
  networks.sort(([one], [other]) => other.bits - one.bits);
  geos.set(target, { subject: args.length === 2 ? variable(args[0], reading) : "", networks, fallback });
}

function locate(exchange: Exchange, { subject, networks, fallback }: Geo): Bytes {
  const address = subject === "" ? exchange.remoteAddress : expand(exchange, subject);
  // What is no address counts as the broadcast address.
  const holdsAddress = holding(isIP(address) ? address : "255.255.255.255");
  return networks.find(([network]) => holdsAddress(network))?.[1] ?? fallback;
}

export const geo = defineModule({
  name: "Geo",
  summary: "Defines a variable by the network that an address lies in.",
  directives: {
    geo: table("Takes networks and `default`.", { in: HTTP, args: [1, 2], block: true }, readGeo),
  },
  *declaredVariables(conf) {
    for (const [name, geo] of conf.geo) yield [name, { get: acyclic(name, (exchange) => locate(exchange, geo)) }];
  },
});
