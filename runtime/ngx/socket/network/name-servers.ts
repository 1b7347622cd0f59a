import { perRuntime } from "../../../request/per-runtime.js";
import type { ResolverSettings } from "../../../request/settings.js";
import type { Cancel, Clock } from "../../../scheduler/clock.js";
import { type HostAddress, ipVersion } from "./address.js";
import { type DnsResponse, type Question, sendQuery } from "./dns-query.js";

const CACHED_NAMES = 10_000;
const RESEND_INTERVAL = 5000;
/** nginx's NGX_RESOLVER_MAX_RECURSION. */
const MOST_ALIASES = 50;

export const SERVER_FAILURE = 2;
export const NOT_FOUND = 3;
export const TIMED_OUT = 110;

const REASONS: Partial<Record<number, string>> = {
  1: "Format error",
  [SERVER_FAILURE]: "Server failure",
  [NOT_FOUND]: "Host not found",
  4: "Unimplemented",
  5: "Operation refused",
  [TIMED_OUT]: "Operation timed out",
};

/** Its message is nginx's number and text. */
export class ResolverError extends Error {
  constructor(code: number) {
    super(`${code}: ${REASONS[code] ?? "Unknown error"}`);
  }
}

/** A name has addresses, or else is an alias of another. */
interface Answer {
  readonly addresses: string[];
  readonly alias: string | undefined;
  /** In seconds. */
  readonly ttl: number;
}

interface CacheEntry {
  readonly answer: Promise<Answer>;
  expires: number;
  /** When the last caller stops waiting for the answer. */
  deadline: number;
}

/** The operating system's answer, which reads the hosts file too. IPv4 goes first, as servers listen there first. */
export async function systemAddresses(name: string): Promise<string[]> {
  const found = await process.getBuiltinModule("node:dns/promises").lookup(name, { all: true });
  return [...new Set(found.sort((a, b) => a.family - b.family).map(({ address }) => address))];
}

/** A `resolver` directive may give its servers by name. */
async function serverAddress(server: string): Promise<HostAddress> {
  const [, host, port = "53"] = /^\[?(.*?)\]?(?::(\d+))?$/.exec(server)!;
  return { host: ipVersion(host) === 0 ? (await systemAddresses(host))[0] : host, port: Number(port) };
}

function isValidName(name: string): boolean {
  const labels = name.split(".").map((label) => Buffer.byteLength(label));
  return Buffer.byteLength(name) <= 253 && labels.every((length) => length >= 1 && length <= 63);
}

function readAnswer(responses: readonly DnsResponse[]): Answer {
  const addresses: string[] = [];
  let alias: string | undefined;
  let ttl = Infinity;
  for (const record of responses.flatMap(({ code, records }) => (code === 0 ? records : []))) {
    if (record.type === "A" || record.type === "AAAA") addresses.push(record.data);
    else if (record.type === "CNAME") alias = record.data.toLowerCase();
    else continue;
    // A TTL is signed, and a negative one counts as 0.
    ttl = Math.min(ttl, Math.max(0, record.ttl! | 0));
  }
  if (addresses.length > 0 || alias !== undefined) return { addresses, alias, ttl };
  throw new ResolverError(responses.find(({ code }) => code !== 0)?.code ?? NOT_FOUND);
}

/** The name servers of one `resolver` directive, and their answers. */
class NameServers {
  private readonly cache = new Map<string, CacheEntry>();
  private readonly queries = new Set<Cancel>();
  private servers: HostAddress[] | undefined = undefined;
  /** The index of the server that answered last, which is asked first. */
  private preferred = 0;
  private isClosed = false;

  constructor(
    private readonly settings: ResolverSettings,
    private readonly clock: Clock,
  ) {}

  /** Follows aliases. `timeout` is how long the caller will wait. */
  async addresses(name: string, timeout: number): Promise<string[]> {
    const deadline = this.clock.monotonic() + timeout;
    let current = name.replace(/\.$/, "");
    for (let aliases = 0; aliases <= MOST_ALIASES && isValidName(current); aliases++) {
      const { addresses, alias } = await this.answer(current, deadline);
      if (addresses.length > 0) return addresses;
      current = alias!;
    }
    throw new ResolverError(NOT_FOUND);
  }

  close(): void {
    this.isClosed = true;
    for (const cancel of this.queries) cancel();
  }

  /** Callers that ask while a query is under way share it. */
  private answer(name: string, deadline: number): Promise<Answer> {
    const { cache, clock } = this;
    const cached = cache.get(name);
    if (cached !== undefined && cached.expires > clock.monotonic()) {
      cached.deadline = Math.max(cached.deadline, deadline);
      return cached.answer;
    }
    cache.delete(name);
    if (cache.size >= CACHED_NAMES) cache.delete(cache.keys().next().value!);
    const isWanted = (): boolean => entry.deadline > clock.monotonic();
    const entry: CacheEntry = { answer: this.query(name, isWanted), expires: Infinity, deadline };
    entry.answer.then(
      ({ ttl }) => (entry.expires = clock.monotonic() + (this.settings.valid ?? 1000 * ttl)),
      () => cache.delete(name),
    );
    cache.set(name, entry);
    return entry.answer;
  }

  private async query(name: string, isWanted: () => boolean): Promise<Answer> {
    const { settings } = this;
    const servers = (this.servers ??= await Promise.all(settings.servers.map(serverAddress)));
    const types = (["A", "AAAA"] as const).filter((type) => (type === "A" ? settings.ipv4 : settings.ipv6));
    return readAnswer(await Promise.all(types.map((type) => this.askInTurn(servers, { name, type }, isWanted))));
  }

  /** Goes round the servers until one answers, none can be reached, or nobody waits any longer. */
  private async askInTurn(servers: HostAddress[], question: Question, isWanted: () => boolean): Promise<DnsResponse> {
    let unreachable = 0;
    for (let turn = this.preferred; unreachable < servers.length && !this.isClosed; turn++) {
      const outcome = await this.ask(servers[turn % servers.length], question);
      if (typeof outcome !== "string") {
        this.preferred = turn % servers.length;
        return outcome;
      }
      unreachable = outcome === "unreachable" ? unreachable + 1 : 0;
      if (!isWanted()) break;
    }
    return { code: TIMED_OUT, records: [] };
  }

  private ask(server: HostAddress, question: Question): Promise<DnsResponse | "silent" | "unreachable"> {
    return new Promise((resolve) => {
      const finish = (outcome: DnsResponse | "silent" | "unreachable"): void => {
        this.queries.delete(giveUp);
        cancelQuery();
        cancelTimer();
        resolve(outcome);
      };
      const giveUp = (): void => finish("silent");
      const cancelQuery = sendQuery(server, question, (response) => finish(response ?? "unreachable"));
      const cancelTimer = this.clock.afterInBackground(RESEND_INTERVAL, giveUp);
      this.queries.add(giveUp);
    });
  }
}

export const nameServersOf = perRuntime((runtime) => {
  const known = new Map<ResolverSettings, NameServers>();
  runtime.onClose(() => known.forEach((servers) => servers.close()));
  return (settings: ResolverSettings): NameServers => {
    if (!known.has(settings)) known.set(settings, new NameServers(settings, runtime.clock));
    return known.get(settings)!;
  };
});
