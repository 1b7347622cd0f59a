import type { Bytes } from "../../../runtime/vm/index.js";
import { HTTP, type Reading, type Rules } from "../reading.js";
import { type Network, network } from "../settings/access.js";
import type { Pattern, Template } from "../site.js";

function readMap(reading: Reading): void {
  const names = new Map<Bytes, Template>();
  const patterns: [Pattern, Template][] = [];
  const flags = { hostnames: false, volatile: false };
  const variable = reading.declare(reading.args[1]);
  let fallback: Template | undefined;
  for (const directive of reading.directive.children ?? []) {
    const entry = reading.entry(directive);
    const { name, args } = entry;
    if (args.length === 0 && (name === "hostnames" || name === "volatile")) {
      flags[name as keyof typeof flags] = true;
      continue;
    }
    if (args.length !== 1 || directive.children) throw entry.mistake("invalid number of the map parameters");
    const value = entry.template(args[0]);
    const key = name.replace(/^\\/, "").toLowerCase();
    if (name === "default") {
      if (fallback !== undefined) throw entry.mistake("duplicate default map parameter");
      fallback = value;
    } else if (name[0] === "~") patterns.push([entry.pattern(name.replace(/^~\*?/, ""), name[1] === "*"), value]);
    else if (names.has(key)) throw entry.mistake(`conflicting parameter "${key}"`);
    else names.set(key, value);
  }
  const subject = reading.template(reading.args[0]);
  reading.draft.maps.set(variable, { subject, names, patterns, fallback: fallback ?? "", ...flags });
}

const GEO_OPTIONS = ["ranges", "delete", "proxy", "proxy_recursive"];

function readGeo(reading: Reading): void {
  const { args } = reading;
  const variable = reading.declare(args[args.length - 1]);
  const networks: [Exclude<Network, string>, Bytes][] = [];
  let fallback = "";
  for (const directive of reading.directive.children ?? []) {
    const { name, args: values } = directive;
    const here = reading.entry({ ...directive, name: "geo" });
    if (GEO_OPTIONS.includes(name)) throw here.unsupported(name);
    if (values.length !== 1 || directive.children) throw here.mistake("invalid number of the geo parameters");
    const range = name === "default" ? undefined : network(name, here);
    if (typeof range === "string") throw here.mistake(`invalid network "${name}"`);
    // Of two entries for one network, the later holds.
    if (range) networks.unshift([range, values[0]]);
    else fallback = values[0];
  }
  networks.sort(([one], [other]) => other.bits - one.bits);
  const subject = reading.template(args.length === 2 ? args[0] : "$remote_addr");
  const unused = { names: new Map(), patterns: [], hostnames: false, volatile: false };
  reading.draft.maps.set(variable, { subject, networks, fallback, ...unused });
}

export const MAP_RULES: Rules = {
  map: { in: HTTP, args: [2, 2], block: true, read: readMap },
  geo: { in: HTTP, args: [1, 2], block: true, read: readGeo },
};
