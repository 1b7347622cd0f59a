import type { Bytes } from "../../runtime/vm/index.js";
import type { Pattern } from "../config/reading.js";
import type { Exchange } from "./exchange.js";
import { matches } from "./patterns.js";
import type { Server } from "./site/site.js";

/** An exact name, else the longest that begins with a wildcard, else the longest that ends with one. */
export function findHostName<Value>(names: ReadonlyMap<Bytes, Value>, host: Bytes): Value | undefined {
  let found = names.get(host) ?? names.get(`.${host}`);
  for (let dot = host.indexOf("."); found === undefined && dot >= 0; dot = host.indexOf(".", dot + 1)) {
    found = names.get(`*${host.slice(dot)}`) ?? names.get(host.slice(dot));
  }
  for (let dot = host.lastIndexOf("."); found === undefined && dot > 0; dot = host.lastIndexOf(".", dot - 1)) {
    found = names.get(`${host.slice(0, dot)}.*`);
  }
  return found;
}

/** The servers that share one address. The first is the default, and the first to claim a name has it. */
export class VirtualServers {
  readonly default: Server;
  /** Whether the host matters: there are several servers, or a name has captures. */
  readonly hasChoice: boolean;
  private readonly names = new Map<Bytes, Server>();
  private readonly patterns: (readonly [Pattern, Server])[] = [];

  constructor(servers: readonly Server[]) {
    this.default = servers[0];
    for (const server of servers) {
      for (const name of server.names) {
        if (typeof name !== "string") this.patterns.push([name, server]);
        else if (!this.names.has(name)) this.names.set(name, server);
      }
    }
    this.hasChoice = servers.length > 1 || this.patterns.length > 0;
  }

  /** Given an exchange, a name's captures are set there. */
  find(host: Bytes, exchange?: Exchange): Server {
    return this.named(host, exchange) ?? this.default;
  }

  /** The same, but undefined if no server has that name. */
  named(host: Bytes, exchange?: Exchange): Server | undefined {
    return findHostName(this.names, host) ?? this.patterns.find(([pattern]) => matches(pattern, host, exchange))?.[1];
  }
}
