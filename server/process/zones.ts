import type { Site } from "../core/site/site.js";
import { type Zones, zonesOf } from "../core/worker.js";

/** As in nginx, a zone survives a reload unless its size or its use has changed. */
export function zonesFor(site: Site, previous?: { readonly site: Site; readonly zones: Zones }): Zones {
  const kept = Object.entries(previous?.zones ?? {}).filter(([name]) => {
    const before = previous?.site.zones.get(name);
    const now = site.zones.get(name);
    return before?.size === now?.size && before?.owner === now?.owner;
  });
  return zonesOf(site, Object.fromEntries(kept));
}
