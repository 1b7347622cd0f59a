import { type Bytes, decodeUtf8 } from "../../runtime/vm/index.js";
import type { Zone } from "../config/draft.js";
import type { Site } from "../core/site/site.js";
import { type Zones, zonesOf } from "../core/worker.js";

/** As in nginx, a zone survives a reload unless its size or its use has changed. Throws if only its key has. */
export function zonesFor(site: Site, previous?: { readonly site: Site; readonly zones: Zones }): Zones {
  const kept = Object.entries(previous?.zones ?? {}).filter(([name]) => {
    const before = previous?.site.zones.get(name);
    const now = site.zones.get(name);
    if (!before || before.size !== now?.size || before.owner !== now.owner || now.endsAtReload) return false;
    checkKey(name, before.key, now.key);
    return true;
  });
  return zonesOf(site, Object.fromEntries(kept));
}

/** The old entries would be taken for those of other keys. */
function checkKey(name: Bytes, before: Zone["key"], now: Zone["key"]): void {
  if (!before || !now || before.source === now.source) return;
  const reason = `${now.user} "${name}" uses the "${now.source}" key while previously it used the "${before.source}" key`;
  throw new Error(decodeUtf8(reason));
}
