import type { Branch, Location, Site, Step } from "./site.js";

/** Every block of a site that has settings of its own, or a content handler. */
export function* branchesOf(site: Site): Generator<Branch> {
  yield site;
  for (const server of site.servers) {
    yield server;
    yield* inLocations(server.locations);
  }
}

function* inLocations(locations: readonly Location[]): Generator<Branch> {
  for (const location of locations) {
    yield location;
    if (location.limitExcept) yield location.limitExcept;
    yield* location.script.flatMap((step: Step) => (step.kind === "if" && step.branch ? [step.branch] : []));
    yield* inLocations(location.locations);
  }
}
