import { createZone } from "../../runtime/shared/zone.js";
import type { Site } from "../config/site.js";

/** The memory behind each shared dictionary. */
export type Zones = Readonly<Record<string, SharedArrayBuffer>>;

/** As in nginx, a dictionary survives a reload unless its size has changed. */
export function zonesFor(site: Site, previous?: { readonly site: Site; readonly zones: Zones }): Zones {
  return Object.fromEntries(
    Object.entries(site.sharedDictionaries).map(([name, size]) => [
      name,
      previous?.site.sharedDictionaries[name] === size ? previous.zones[name] : createZone(size),
    ]),
  );
}
