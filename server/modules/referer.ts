import { lowerCase } from "../../runtime/request/header-list.js";
import type { Bytes } from "../../runtime/vm/index.js";
import { inert, takes } from "../config/inert.js";
import type { Pattern, Reading } from "../config/reading.js";
import { command, derived } from "../config/setting.js";
import { integer } from "../config/values.js";
import type { Exchange } from "../core/exchange.js";
import { checkHostName } from "../core/host-names.js";
import { defineModule } from "../core/module.js";
import { matches } from "../core/patterns.js";
import type { Server } from "../core/site/site.js";
import { findHostName } from "../core/virtual-servers.js";

/** A shorter header counts as blocked. */
const SHORTEST_URL = "http://i.ru".length;
const MAX_HOST_BYTES = 256;

interface Referers {
  none: boolean;
  blocked: boolean;
  server_names: boolean;
  /** What the path must begin with, for each host name. */
  readonly hosts: Map<Bytes, Bytes>;
  readonly patterns: Pattern[];
}

function readReferer(word: Bytes, referers: Referers, reading: Reading): void {
  if (word === "") throw reading.mistake('invalid referer ""');
  if (word === "~") throw reading.mistake('empty regex in "~"');
  if (word === "none" || word === "blocked" || word === "server_names") referers[word as "none"] = true;
  else if (word[0] === "~") referers.patterns.push(reading.pattern(word.slice(1), true));
  else {
    const host = lowerCase(word.split("/", 1)[0]);
    checkHostName(host, referers.hosts, reading);
    referers.hosts.set(host, word.slice(host.length));
  }
}

function readReferers(reading: Reading): void {
  const empty = { none: false, blocked: false, server_names: false, hosts: new Map(), patterns: [] };
  const referers = reading.scope.collection<Referers>("referers", empty);
  for (const word of reading.args) readReferer(word, referers, reading);
  reading.draft.finalChecks.push(() => {
    const { none, blocked, server_names: serverNames, hosts } = referers;
    if (!(none || blocked) || serverNames || hosts.size > 0) return;
    throw reading.mistake(
      'the "none" or "blocked" referers are specified in the "valid_referers" directive without any valid referer',
    );
  });
}

/** The listed hosts, and the server's own where those count. */
function hostsOf({ hosts, server_names: takesOwn }: Referers, { names }: Server): ReadonlyMap<Bytes, Bytes> {
  if (!takesOwn) return hosts;
  return new Map<Bytes, Bytes>([
    ...names.filter((name) => typeof name === "string").map((name) => [name, ""] as const),
    ...hosts,
  ]);
}

function isValid({ request, server }: Exchange, referers: Referers): boolean {
  const url = request.headers.get("Referer");
  if (url === undefined) return referers.none;
  const [, rest, written, path] = /^https?:\/\/(([^/:]*)[^/]*(.*))$/is.exec(url) ?? [];
  if (rest === undefined || url.length < SHORTEST_URL) return referers.blocked;
  if (written.length > MAX_HOST_BYTES) return false;
  const host = lowerCase(written);
  const pathStart = findHostName(hostsOf(referers, server), host);
  if (pathStart !== undefined) return path.startsWith(pathStart);
  const isOwn = referers.server_names && server.names.some((name) => typeof name !== "string" && matches(name, host));
  return isOwn || referers.patterns.some((pattern) => matches(pattern, rest));
}

export const referer = defineModule({
  name: "Referer",
  summary: "Tells whether a request comes from a page of the listed sites.",
  directives: {
    valid_referers: command(
      "Takes `none`, `blocked`, `server_names`, host names with a wildcard or a path, and `~patterns`.",
      { in: ["server", "location"], args: [1, Infinity] },
      readReferers,
    ),
    referers: derived<Referers | undefined>(undefined),
    referer_hash: inert([[takes(integer), { location: "referer_hash_bucket_size referer_hash_max_size" }]]),
  },
  variables: {
    invalid_referer: {
      summary: "Empty if the `Referer` header is valid, else `1`.",
      changeable: true,
      get: (exchange, { referers }) => (!referers || isValid(exchange, referers) ? "" : "1"),
    },
  },
});
