import { lowerCase } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import type { Pattern, Reading } from "../config/reading.js";
import { HTTP } from "../config/scope.js";
import { table } from "../config/setting.js";
import type { Template } from "../config/template.js";
import type { Exchange } from "../core/exchange.js";
import { checkHostName } from "../core/host-names.js";
import { defineModule } from "../core/module.js";
import { matches } from "../core/patterns.js";
import { acyclic, expand } from "../core/variables.js";
import { findHostName } from "../core/virtual-servers.js";

interface VariableMap {
  readonly subject: Template;
  /** Keys in lower case; with `hostnames`, they may begin or end with a wildcard. */
  readonly names: Map<Bytes, Template>;
  readonly patterns: (readonly [Pattern, Template])[];
  fallback: Template | undefined;
  hostnames: boolean;
  volatile: boolean;
}

function readEntry(entry: Reading, map: VariableMap): void {
  const { name, args } = entry;
  if (args.length === 0 && (name === "hostnames" || name === "volatile")) {
    map[name as "hostnames" | "volatile"] = true;
    return;
  }
  if (args.length !== 1 || entry.directive.children) throw entry.mistake("invalid number of the map parameters");
  const value = entry.template(args[0]);
  const key = lowerCase(name.replace(/^\\/, ""));
  if (name === "default") {
    if (map.fallback !== undefined) throw entry.mistake("duplicate default map parameter");
    map.fallback = value;
  } else if (name[0] === "~") map.patterns.push([entry.pattern(name.replace(/^~\*?/, ""), name[1] === "*"), value]);
  else {
    if (map.hostnames) checkHostName(key, map.names, entry);
    else if (map.names.has(key)) throw entry.mistake(`conflicting parameter "${key}"`);
    map.names.set(key, value);
  }
}

function readMap(reading: Reading, maps: Map<Bytes, VariableMap>): void {
  const variable = reading.definedVariable(reading.args[1]);
  const subject = reading.template(reading.args[0]);
  const map = { subject, names: new Map(), patterns: [], fallback: undefined, hostnames: false, volatile: false };
  for (const entry of reading.entries) readEntry(entry, map);
  maps.set(variable, map);
}

function lookUp(exchange: Exchange, map: VariableMap): Bytes {
  const written = expand(exchange, map.subject);
  const subject = map.hostnames ? written.replace(/\.$/, "") : written;
  const key = lowerCase(subject);
  let value = map.hostnames ? findHostName(map.names, key) : map.names.get(key);
  if (subject !== "") value ??= map.patterns.find(([pattern]) => matches(pattern, subject, exchange))?.[1];
  return expand(exchange, value ?? map.fallback ?? "");
}

export const map = defineModule({
  name: "Map",
  summary: "Defines a variable by looking up a value among names and patterns.",
  directives: {
    map: table("Takes `default`, `hostnames` and `volatile`.", { in: HTTP, args: [2, 2], block: true }, readMap),
  },
  *declaredVariables(conf) {
    for (const [name, map] of conf.map) {
      yield [name, { volatile: map.volatile, get: acyclic(name, (exchange) => lookUp(exchange, map)) }];
    }
  },
});
