import type { Draft, Listen, Scope } from "./draft.js";
import { groupListeners } from "./listeners.js";
import { noteProblem } from "./rules/index.js";
import { inheritSettings, INITIAL_SETTINGS } from "./settings/index.js";
import type { Address, Branch, Location, Server, Settings, Site, Step } from "./site.js";
import type { ConfigError } from "./syntax/index.js";

/** All that is wrong with a configuration. Its message has a line for each problem. */
export class InvalidSiteError extends Error {
  override readonly name = "InvalidSiteError";

  constructor(readonly problems: readonly ConfigError[]) {
    super(problems.map((problem) => problem.message).join("\n"));
  }
}

/** Settles inheritance and the checks that need the whole draft. Its problems are left in `draft.problems`. */
export function assembleSite(draft: Draft, defaultAddress: Address, sources: ReadonlySet<string>): Site {
  for (const check of draft.finalChecks) noteProblem(draft, check);
  const main = inheritSettings(draft.main.own, INITIAL_SETTINGS);
  const settings = inheritSettings(draft.http.own, main);
  const scopes = draft.http.childrenIn("server");
  const servers = scopes.map((scope) => assembleServer(scope, settings));
  const implicit: Listen = { address: defaultAddress, ssl: false, isDefault: false, ipv6Only: true };
  const claims = scopes.flatMap(({ listens }, index) =>
    (listens.length > 0 ? listens : [implicit]).map((listen) => [listen, servers[index]] as const),
  );
  const { prefix, upstreams, maps, logFormats, variables, code } = draft;
  return {
    ...{ prefix, settings, servers, upstreams, maps, logFormats, variables, code, sources },
    errorLog: main.error_log.length > 0 ? main.error_log : settings.error_log,
    listeners: groupListeners(claims, draft.problems),
    sharedDictionaries: { ...draft.sharedDictionaries },
  };
}

function assembleServer(scope: Scope, inherited: Settings): Server {
  const settings = inheritSettings(scope.own, inherited);
  const locations = assembleLocations(scope, settings);
  // A server's own `try_files` applies when no location matches.
  if (scope.tryFiles) {
    const { tryFiles } = scope;
    locations.push({ match: { kind: "prefix", path: "" }, settings, script: [], locations: [], tryFiles });
  }
  return {
    names: scope.names.length > 0 ? scope.names : [""],
    settings,
    script: assembleScript(scope, settings),
    locations,
  };
}

function assembleLocations(parent: Scope, inherited: Settings): Location[] {
  return parent.children.flatMap((scope) => {
    if (!scope.match) return [];
    const settings = inheritSettings(scope.own, inherited);
    const [limit] = scope.childrenIn("limit_except");
    return {
      match: scope.match,
      settings,
      content: scope.content,
      script: assembleScript(scope, settings),
      locations: assembleLocations(scope, settings),
      tryFiles: scope.tryFiles,
      limitExcept: limit && { ...assembleBranch(limit, settings), methods: limit.methods },
    };
  });
}

const assembleBranch = (scope: Scope, inherited: Settings): Branch => ({
  settings: inheritSettings(scope.own, inherited),
  content: scope.content ?? scope.parent?.content,
});

function assembleScript(parent: Scope, settings: Settings): Step[] {
  return parent.script.map((step) => {
    if (step.kind !== "if draft") return step;
    const { condition, scope } = step;
    const branch = scope.context === "location if" ? assembleBranch(scope, settings) : undefined;
    return { kind: "if", condition, script: assembleScript(scope, settings), branch };
  });
}
