import type { Listen } from "./draft.js";
import type { Listener, Server } from "./site.js";
import { ConfigError } from "./syntax/index.js";
import { formatAddress } from "./values.js";

type Claim = readonly [Listen, Server];

/** Groups the servers by address. A wildcard address takes in the other addresses on its port, as in nginx. */
export function groupListeners(claims: readonly Claim[], problems: ConfigError[]): Listener[] {
  const byAddress = new Map<string, Claim[]>();
  for (const claim of claims) {
    const key = formatAddress(claim[0].address);
    byAddress.set(key, [...(byAddress.get(key) ?? []), claim]);
  }
  const all = [...byAddress.values()].map((group) => listenerFor(group, problems));
  return all
    .filter((listener) => !all.some((other) => covers(other, listener)))
    .map((listener) => {
      const specific = all.filter((other) => covers(listener, other));
      for (const other of specific.filter(({ ssl }) => ssl !== listener.ssl)) {
        const [[{ position }]] = byAddress.get(formatAddress(other.address)) ?? [];
        problems.push(new ConfigError("a port with both TLS and plain addresses is not supported", position));
      }
      return { ...listener, specific };
    });
}

function listenerFor(claims: readonly Claim[], problems: ConfigError[]): Listener {
  const listens = claims.map(([listen]) => listen);
  const { address } = listens[0];
  const [chosen = claims[0], second] = claims.filter(([listen]) => listen.isDefault);
  const ssl = listens.some((listen) => listen.ssl);
  if (second) {
    problems.push(new ConfigError(`a duplicate default server for ${formatAddress(address)}`, second[0].position));
  }
  for (const directive of ["ssl_certificate", "ssl_certificate_key"] as const) {
    if (!ssl || chosen[1].settings[directive].length > 0) continue;
    problems.push(
      new ConfigError(`no "${directive}" is defined for the "listen ... ssl" directive`, chosen[0].position),
    );
  }
  return {
    address,
    ssl,
    backlog: listens.find((listen) => listen.backlog)?.backlog,
    ipv6Only: listens.every((listen) => listen.ipv6Only),
    servers: [chosen, ...claims.filter((claim) => claim !== chosen)].map(([, server]) => server),
    specific: [],
  };
}

function covers({ address: wide }: Listener, { address }: Listener): boolean {
  if ("path" in wide || "path" in address || wide.port !== address.port || wide.host === address.host) return false;
  return wide.host === (address.host.includes(":") ? "::" : "0.0.0.0");
}
