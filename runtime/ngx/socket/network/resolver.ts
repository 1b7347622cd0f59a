import type { RecordWithTtl } from "node:dns";
import type { Resolver } from "node:dns/promises";
import { perRuntime } from "../../../request/per-runtime.js";
import type { Request } from "../../../request/request.js";
import type { ResolverSettings } from "../../../request/settings.js";
import type { Cancel, Clock } from "../../../scheduler/clock.js";
import { type Bytes, decodeUtf8 } from "../../../vm/index.js";
import { ipVersion } from "./address.js";
import { afterTimeout } from "./timeout.js";

const CACHED_NAMES = 10_000;
const RESEND_INTERVAL = 5000;
const NOT_FOUND = "3: Host not found";
const TIMED_OUT = "110: Operation timed out";

/** nginx's number and text for each of Node's codes. */
const FAILURES: Partial<Record<string, Bytes>> = {
  EFORMERR: "1: Format error",
  ESERVFAIL: "2: Server failure",
  EAI_AGAIN: "2: Server failure",
  ENOTIMP: "4: Unimplemented",
  EREFUSED: "5: Operation refused",
  ETIMEOUT: TIMED_OUT,
  ECONNREFUSED: TIMED_OUT,
};

const dns = () => process.getBuiltinModule("node:dns/promises");

/** The operating system's answer, which reads the hosts file too. IPv4 goes first, as servers listen there first. */
async function lookUp(name: string): Promise<string[]> {
  const found = await dns().lookup(name, { all: true });
  return [(found.find(({ family }) => family === 4) ?? found[0]).address];
}

/** A `resolver` directive may give its servers by name. */
async function serverAddress(server: string): Promise<string> {
  const [, host, port = "53"] = /^(.*?)(?::(\d+))?$/.exec(server)!;
  if (host[0] === "[" || ipVersion(host) !== 0) return server;
  const [address] = await lookUp(host);
  return `${ipVersion(address) === 6 ? `[${address}]` : address}:${port}`;
}

/** The name servers of one `resolver` directive, and their answers. */
class NameServers {
  private readonly cache = new Map<string, { readonly addresses: Promise<string[]>; expires: number }>();
  private readonly client: Resolver = new (dns().Resolver)({ timeout: RESEND_INTERVAL });
  private configured = false;

  constructor(
    private readonly settings: ResolverSettings,
    private readonly clock: Clock,
  ) {}

  /** Callers that ask while a query is under way share it. */
  addresses(name: string): Promise<string[]> {
    const { cache, clock } = this;
    const cached = cache.get(name);
    if (cached !== undefined && cached.expires > clock.monotonic()) return cached.addresses;
    cache.delete(name);
    if (cache.size >= CACHED_NAMES) cache.delete(cache.keys().next().value!);
    const addresses = this.query(name).then((records) => {
      entry.expires = clock.monotonic() + (this.settings.valid ?? 1000 * Math.min(...records.map(({ ttl }) => ttl)));
      return records.map(({ address }) => address);
    });
    const entry = { addresses, expires: Infinity };
    addresses.catch(() => cache.delete(name));
    cache.set(name, entry);
    return addresses;
  }

  close(): void {
    this.client.cancel();
  }

  private async query(name: string): Promise<RecordWithTtl[]> {
    const { client, settings } = this;
    if (!this.configured) {
      const servers = await Promise.all(settings.servers.map(serverAddress));
      if (!this.configured) client.setServers(servers);
      this.configured = true;
    }
    const answers = await Promise.allSettled([
      settings.ipv4 ? client.resolve4(name, { ttl: true }) : [],
      settings.ipv6 ? client.resolve6(name, { ttl: true }) : [],
    ]);
    const records = answers.flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
    if (records.length > 0) return records;
    throw answers.find((answer) => answer.status === "rejected")?.reason ?? new Error("no address");
  }
}

const nameServersOf = perRuntime((runtime) => {
  const known = new Map<ResolverSettings, NameServers>();
  runtime.onClose(() => known.forEach((servers) => servers.close()));
  return (settings: ResolverSettings): NameServers => {
    if (!known.has(settings)) known.set(settings, new NameServers(settings, runtime.clock));
    return known.get(settings)!;
  };
});

export type Resolution = { readonly ip: string; readonly error?: undefined } | { readonly error: Bytes };

/** Finds an IP address for the host with the request's resolver; `done` may be called at once. */
export function resolveHost(request: Request, host: Bytes, done: (resolution: Resolution) => void): Cancel | undefined {
  const { runtime, settings } = request;
  if (ipVersion(host) !== 0) return void done({ ip: host });
  if (settings.resolver === undefined) return void done({ error: `no resolver defined to resolve "${host}"` });

  let waiting = true;
  const cancel = (): void => {
    waiting = false;
    cancelTimer();
  };
  const finish = (resolution: Resolution): void => {
    if (!waiting) return;
    cancel();
    done(resolution);
  };
  const fail = (reason: Bytes): void => finish({ error: `${host} could not be resolved (${reason})` });
  const cancelTimer = afterTimeout(runtime.clock, settings.resolverTimeout, () => fail(TIMED_OUT));

  const name = decodeUtf8(host).toLowerCase();
  // C would read the name only up to a NUL, and so resolve another one.
  const answer = name.includes("\0")
    ? Promise.reject(new Error("invalid name"))
    : settings.resolver === "system"
      ? lookUp(name)
      : nameServersOf(runtime)(settings.resolver).addresses(name);
  answer.then(
    (addresses) => finish({ ip: addresses[Math.floor(Math.random() * addresses.length)] }),
    (error: NodeJS.ErrnoException) => fail(FAILURES[error.code ?? ""] ?? NOT_FOUND),
  );
  return cancel;
}
