import { type Address, formatAddress } from "../../config/address.js";
import { ConfigError } from "../../config/syntax/index.js";
import type { Listen } from "./listen.js";
import type { Listener, Server } from "./site.js";

/** A server's wish for an address. */
interface Claim extends Listen {
  readonly server: Server;
}

/** Groups the servers by address. A wildcard address takes in the other addresses on its port, as in nginx. */
export function groupListeners(servers: readonly Server[], fallback: Address, problems: ConfigError[]): Listener[] {
  const implicit: Listen = {
    address: fallback,
    ssl: false,
    http2: false,
    proxyProtocol: false,
    isDefault: false,
    ipv6Only: true,
  };
  const claims = new Map<string, Claim[]>();
  for (const server of servers) {
    const { listen: written } = server.settings;
    for (const listen of written.length > 0 ? written : [implicit]) {
      const key = formatAddress(listen.address);
      claims.set(key, [...(claims.get(key) ?? []), { ...listen, server }]);
    }
  }
  const all = [...claims.values()].map((group) => listenerFor(group, problems));
  const outermost = all.filter((listener) => !all.some((other) => covers(other, listener)));
  return outermost.map((listener) => ({ ...listener, specific: all.filter((other) => covers(listener, other)) }));
}

function listenerFor(claims: readonly Claim[], problems: ConfigError[]): Listener {
  const [chosen = claims[0], rival] = claims.filter((claim) => claim.isDefault);
  const { address, position } = chosen;
  if (rival) problems.push(new ConfigError(`a duplicate default server for ${formatAddress(address)}`, rival.position));
  return {
    address,
    ssl: chosen.server.settings.ssl || claims.some((claim) => claim.ssl),
    http2: claims.some((claim) => claim.http2),
    proxyProtocol: claims.some((claim) => claim.proxyProtocol),
    backlog: claims.find((claim) => claim.backlog)?.backlog,
    ipv6Only: claims.every((claim) => claim.ipv6Only),
    servers: [chosen, ...claims.filter((claim) => claim !== chosen)].map((claim) => claim.server),
    position,
    specific: [],
  };
}

function covers({ address: wide }: Listener, { address }: Listener): boolean {
  if ("path" in wide || "path" in address || wide.port !== address.port || wide.host === address.host) return false;
  return wide.host === (address.host.includes(":") ? "::" : "0.0.0.0");
}
