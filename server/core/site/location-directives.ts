import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { BRANCHES, Scope } from "../../config/scope.js";
import { command, derived, local, scalar, type Setting, single } from "../../config/setting.js";
import { oneOf, time } from "../../config/values.js";
import type { Match } from "./site.js";

const method = oneOf(
  ..."GET HEAD POST PUT DELETE MKCOL COPY MOVE OPTIONS PROPFIND PROPPATCH LOCK UNLOCK PATCH".split(" "),
);

const ANY_PATH: Match = { kind: "prefix", path: "" };

/** How the location that holds the scope matches. */
export function matchOf(scope: Scope | undefined): Match | undefined {
  return scope && ((scope.own.location as Match | undefined) ?? matchOf(scope.parent));
}

/** Makes a directive the block's content handler. As in nginx, the last one to claim a block has it. */
export function claimContent(scope: Scope, handler: string, redirectsToSlash = false): void {
  scope.own.content = { handler, redirectsToSlash } satisfies ContentClaim;
}

export interface ContentClaim {
  readonly handler: string;
  /** The location `/a/` also answers `/a`, with a redirect. */
  readonly redirectsToSlash: boolean;
}

/** Whether a location within the scope claims the same requests. */
export function hasLocation(scope: Scope, match: Match): boolean {
  return scope.children.some(({ own }) => {
    const other = own.location as Match | undefined;
    if (!other || match.kind === "regex" || other.kind === "regex") return false;
    return match.path === other.path && (match.kind === "exact") === (other.kind === "exact");
  });
}

function readMatch(reading: Reading): Match {
  const { args } = reading;
  const [modifier, path] = args.length === 2 ? args : (/^(=|~\*?|\^~|)(.*)$/s.exec(args[0]) ?? []).slice(1);
  if (modifier === "~") return { kind: "regex", pattern: reading.pattern(path) };
  if (modifier === "~*") return { kind: "regex", pattern: reading.pattern(path, true) };
  if (modifier === "=") return { kind: "exact", path };
  if (modifier === "^~") return { kind: "preferred", path };
  if (args.length === 2) throw reading.mistake(`invalid location modifier "${modifier}"`);
  return { kind: path[0] === "@" ? "named" : "prefix", path };
}

/** The path or the pattern, as it was written. */
export const locationName = (match: Match): Bytes => (match.kind === "regex" ? match.pattern.source : match.path);

function checkPlace(match: Match, reading: Reading): void {
  const outer = matchOf(reading.scope);
  const name = locationName(match);
  if (hasLocation(reading.scope, match)) throw reading.mistake(`duplicate location "${name}"`);
  if (!outer) return;
  if (outer.kind === "exact" || outer.kind === "named") {
    throw reading.mistake(`location "${name}" cannot be inside the ${outer.kind} location "${outer.path}"`);
  }
  if (match.kind === "named") throw reading.mistake(`named location "${name}" can be on the server level only`);
  if (match.kind !== "regex" && !name.startsWith(locationName(outer))) {
    throw reading.mistake(`location "${name}" is outside location "${locationName(outer)}"`);
  }
}

function readLocation(reading: Reading): void {
  const scope = new Scope("location", reading.scope);
  // Its contents are read even when its own line is wrong, so that their mistakes are reported too.
  try {
    const match = readMatch(reading);
    checkPlace(match, reading);
    scope.own.location = match;
  } finally {
    scope.own.location ??= ANY_PATH;
    reading.readBlock(scope);
  }
}

function readLimitExcept(reading: Reading): { methods: readonly string[]; block: object } {
  const methods = reading.args.map((name) => method(name, reading));
  const scope = new Scope("limit_except", reading.scope);
  reading.readBlock(scope);
  return { methods: methods.includes("GET") ? [...methods, "HEAD"] : methods, block: scope.block };
}

const location: Setting<Match> = {
  initial: ANY_PATH,
  rules: command(
    "Settings for the URIs that match.",
    { in: ["server", "location"], args: [1, 2], block: true },
    readLocation,
  ).rules,
};

export const LOCATION_DIRECTIVES = {
  location,
  limit_except: local(
    single<ReturnType<typeof readLimitExcept> | undefined>(
      "Access rules for every method but these.",
      undefined,
      { in: ["location"], args: [1, Infinity], block: true },
      readLimitExcept,
    ),
  ),
  internal: single(
    "Lets only subrequests and internal redirects in.",
    false,
    { in: ["location"], args: [0, 0] },
    () => true,
  ),
  satisfy: scalar("Whether `all` access checks must pass, or `any`.", oneOf("all", "any"), "all"),
  auth_delay: scalar("How long a request waits for its 401 from the access checks.", time, 0),
  content: local(derived<ContentClaim | undefined>(undefined), BRANCHES),
};
