import type { Bytes } from "../../../runtime/vm/index.js";
import { clientBytes, ipAddress, type Subnet, subnetOf } from "../../config/network.js";
import type { Reading } from "../../config/reading.js";
import { HTTP } from "../../config/scope.js";
import { table } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { variable } from "../../config/values.js";
import type { Exchange } from "../../core/exchange.js";
import { forwardedBy } from "../../core/forwarded.js";
import { defineModule } from "../../core/module.js";
import { acyclic, expand } from "../../core/variables.js";
import { addNetwork, deleteNetwork, findNetwork, type NetworkTable } from "./networks.js";
import { addRange, deleteRange, findRange, type Range, type Span } from "./ranges.js";

interface Geo {
  /** Without one, the client's address is looked up. */
  readonly subject: Template | undefined;
  readonly networks: NetworkTable;
  /** With these, there are no networks. */
  ranges: Range[] | undefined;
  /** For what no range holds. Among networks, `default` is one more of them. */
  fallback: Bytes;
  readonly proxies: Subnet[];
  isRecursive: boolean;
  volatile: boolean;
}

/** What is no address counts as this one. */
const BROADCAST = [255, 255, 255, 255];

const asNumber = (bytes: readonly number[]): number => bytes.reduce((sum, byte) => sum * 256 + byte, 0);
const asText = (address: number): string => [24, 16, 8, 0].map((shift) => (address >>> shift) & 255).join(".");

function readSubnet(text: Bytes, entry: Reading): Subnet {
  const subnet = subnetOf(text);
  if (!subnet) throw entry.mistake(`invalid network "${text}"`);
  return subnet;
}

function readSpan(text: Bytes, entry: Reading): Span {
  const ends = (/^([\d.]+)-([\d.]+)$/.exec(text) ?? []).slice(1).map(subnetOf);
  const [start, last] = ends.map((address) => (address ? asNumber(address.bytes) : NaN));
  if (!(start <= last)) throw entry.mistake(`invalid range "${text}"`);
  return { start, end: last + 1 };
}

function readRange(entry: Reading, geo: Geo, ranges: Range[]): void {
  const [value] = entry.args;
  if (entry.name === "default") geo.fallback = value;
  else if (entry.name === "delete") deleteRange(ranges, readSpan(value, entry));
  else {
    const other = addRange(ranges, { ...readSpan(entry.name, entry), value });
    if (other) throw entry.mistake(`range "${entry.name}" overlaps "${asText(other.start)}-${asText(other.end - 1)}"`);
  }
}

function readNetwork(entry: Reading, networks: NetworkTable): void {
  const [value] = entry.args;
  if (entry.name === "delete") return deleteNetwork(networks, readSubnet(value, entry));
  const written = entry.name === "default" ? ["0.0.0.0/0", "::/0"] : [entry.name];
  for (const text of written) addNetwork(networks, readSubnet(text, entry), value);
}

function readEntry(entry: Reading, geo: Geo): void {
  const { name, args } = entry;
  if (entry.directive.children) throw entry.mistake('unexpected "{"');
  if (args.length === 0 && name === "ranges") {
    const isLate = geo.networks.prefixLengths.length > 0;
    if (isLate) throw entry.mistake('the "ranges" directive must be the first directive inside "geo" block');
    geo.ranges ??= [];
  } else if (args.length === 0 && name === "proxy_recursive") geo.isRecursive = true;
  else if (args.length === 0 && name === "volatile") geo.volatile = true;
  else if (args.length !== 1) throw entry.mistake("invalid number of the geo parameters");
  else if (name === "proxy") geo.proxies.push(readSubnet(args[0], entry));
  else if (geo.ranges) readRange(entry, geo, geo.ranges);
  else readNetwork(entry, geo.networks);
}

function readGeo(reading: Reading, geos: Map<Bytes, Geo>): void {
  const { args } = reading;
  const target = reading.definedVariable(args[args.length - 1]);
  const subject = args.length === 2 ? variable(args[0], reading) : undefined;
  const networks = { values: new Map(), prefixLengths: [] };
  const geo = { subject, networks, ranges: undefined, fallback: "", proxies: [], isRecursive: false, volatile: false };
  for (const entry of reading.entries) readEntry(entry, geo);
  geos.set(target, geo);
}

function addressFor(exchange: Exchange, { subject, proxies, isRecursive }: Geo): number[] {
  const own = ipAddress(subject === undefined ? exchange.remoteAddress : expand(exchange, subject));
  if (own === undefined) return BROADCAST;
  const lines = proxies.length > 0 ? exchange.request.headers.getAll("X-Forwarded-For") : [];
  return clientBytes(forwardedBy(own, lines, proxies, isRecursive)?.remoteAddress ?? own);
}

function locate(exchange: Exchange, geo: Geo): Bytes {
  const bytes = addressFor(exchange, geo);
  if (!geo.ranges) return findNetwork(geo.networks, bytes) ?? "";
  return findRange(geo.ranges, asNumber(bytes.length === 4 ? bytes : BROADCAST)) ?? geo.fallback;
}

export const geo = defineModule({
  name: "Geo",
  summary: "Defines a variable by the network that an address lies in.",
  directives: {
    geo: table(
      "Takes networks, or after `ranges` ranges of IPv4 addresses, and `default`, `delete`, `proxy`, `proxy_recursive` and `volatile`.",
      { in: HTTP, args: [1, 2], block: true },
      readGeo,
    ),
  },
  *declaredVariables(conf) {
    for (const [name, geo] of conf.geo)
      yield [name, { volatile: geo.volatile, get: acyclic(name, (exchange) => locate(exchange, geo)) }];
  },
});
