import type { Address } from "../../config/address.js";
import type { Draft } from "../../config/draft.js";
import type { Scope } from "../../config/scope.js";
import { groupListeners } from "./listeners.js";
import type { Block, Location, Server, Site } from "./site.js";

/** What the scope becomes in the site. Its settings are there once the draft is finished. */
export const blockOf = (scope: Scope): Block => scope.block as Block;

/** Its problems are left in `draft.problems`. */
export function assembleSite(draft: Draft, defaultAddress: Address, sources: ReadonlySet<string>): Site {
  const { main, http, prefix, declaredVariables, indexedVariables, zones } = draft;
  draft.finish();
  const servers = http.childrenIn("server").map(assembleServer);
  return {
    prefix,
    mainSettings: blockOf(main).settings,
    settings: blockOf(http).settings,
    servers,
    listeners: groupListeners(servers, defaultAddress, draft.problems),
    blocks: [...http.walk()].map(blockOf),
    declaredVariables,
    indexedVariables,
    zones,
    sources,
  };
}

function assembleServer(scope: Scope): Server {
  const server = blockOf(scope);
  return Object.assign(server, { names: server.settings.server_name, locations: assembleLocations(scope) });
}

function assembleLocations(parent: Scope): Location[] {
  return parent.childrenIn("location").map((scope) => {
    const location = blockOf(scope);
    const { location: match, limit_except: limitExcept } = location.settings;
    return Object.assign(location, {
      match,
      locations: assembleLocations(scope),
      limitExcept: limitExcept && { methods: limitExcept.methods, block: limitExcept.block as Block },
    });
  });
}
