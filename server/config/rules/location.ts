import type { Bytes } from "../../../runtime/vm/index.js";
import { Scope } from "../draft.js";
import type { Reading, Rules } from "../reading.js";
import type { Match } from "../site.js";
import { integer, oneOf } from "../values.js";

const method = oneOf(
  ..."GET HEAD POST PUT DELETE MKCOL COPY MOVE OPTIONS PROPFIND PROPPATCH LOCK UNLOCK PATCH".split(" "),
);

function readMatch(reading: Reading): Match {
  const { args } = reading;
  const [modifier, path] = args.length === 2 ? args : (/^(=|~\*?|\^~|)(.*)$/s.exec(args[0]) ?? []).slice(1);
  if (modifier === "~" || modifier === "~*")
    return { kind: "regex", pattern: reading.pattern(path, modifier === "~*") };
  if (modifier === "=") return { kind: "exact", path };
  if (modifier === "^~") return { kind: "preferred", path };
  if (args.length === 2) throw reading.mistake(`invalid location modifier "${modifier}"`);
  return { kind: path[0] === "@" ? "named" : "prefix", path };
}

const nameOf = (match: Match): Bytes => (match.kind === "regex" ? match.pattern.source : match.path);

/** Whether two locations claim the same requests. */
export function isSameMatch(one: Match, other: Match | undefined): boolean {
  if (!other || one.kind === "regex" || other.kind === "regex") return false;
  return one.path === other.path && (one.kind === "exact") === (other.kind === "exact");
}

function checkPlace(match: Match, reading: Reading): void {
  const { match: outer, children } = reading.scope;
  const name = nameOf(match);
  if (children.some((other) => isSameMatch(match, other.match))) throw reading.mistake(`duplicate location "${name}"`);
  if (!outer) return;
  if (outer.kind === "exact" || outer.kind === "named") {
    throw reading.mistake(`location "${name}" cannot be inside the ${outer.kind} location "${outer.path}"`);
  }
  if (match.kind === "named") throw reading.mistake(`named location "${name}" can be on the server level only`);
  if (match.kind !== "regex" && !name.startsWith(nameOf(outer))) {
    throw reading.mistake(`location "${name}" is outside location "${nameOf(outer)}"`);
  }
}

function readLocation(reading: Reading): void {
  // Its contents are read even when its own line is wrong, so that their mistakes are reported too.
  const scope = new Scope("location", reading.scope);
  try {
    const match = readMatch(reading);
    checkPlace(match, reading);
    scope.match = match;
  } finally {
    scope.match ??= { kind: "prefix", path: "" };
    reading.readBlock(scope);
  }
}

function readLimitExcept(reading: Reading): void {
  const scope = new Scope("limit_except", reading.scope);
  const methods = reading.args.map((name) => method(name, reading));
  scope.methods = methods.includes("GET") ? [...methods, "HEAD"] : methods;
  reading.readBlock(scope);
}

function readTryFiles(reading: Reading): void {
  const files = reading.args.slice(0, -1);
  const last = reading.args[files.length];
  reading.scope.tryFiles = {
    files: files.map((file) => reading.template(file)),
    fallback: last[0] === "=" ? integer(last.slice(1), reading) : reading.template(last),
  };
}

export const LOCATION_RULES: Rules = {
  location: { in: ["server", "location"], args: [1, 2], block: true, read: readLocation },
  limit_except: { in: ["location"], args: [1, Infinity], block: true, once: "limit_except", read: readLimitExcept },
  try_files: { in: ["server", "location"], args: [2, Infinity], once: "try_files", read: readTryFiles },
};
