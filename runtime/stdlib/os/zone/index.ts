// Finds the zone that `TZ` names, as the C library does. Date is no use here: it has one zone for the whole process.
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { zoneFromIntl } from "./intl.js";
import { zoneFromRule } from "./posix-rule.js";
import { zoneFromFile } from "./tzif.js";
import { fixedZone, type TimeZone } from "./zone.js";

/** Node takes `+08` and `EST` for zones, which to the C library are rules or files. */
const PLACE_NAME = /^[A-Za-z][\w-]*(\/[\w+-]+)*$/;

function orNothing(load: () => TimeZone): TimeZone | undefined {
  try {
    return load();
  } catch {
    return undefined;
  }
}

function load(name: string | undefined, folder: string): TimeZone {
  if (name === "") return fixedZone("UTC");
  const fromFile = orNothing(() => zoneFromFile(readFileSync(resolve(folder, name ?? "/etc/localtime"))));
  if (fromFile !== undefined) return fromFile;
  if (name === undefined) return orNothing(() => zoneFromIntl(undefined)) ?? fixedZone("UTC");
  return (PLACE_NAME.test(name) ? orNothing(() => zoneFromIntl(name)) : undefined) ?? zoneFromRule(name);
}

const loaded = new WeakMap<NodeJS.ProcessEnv, { readonly setting: string | undefined; readonly zone: TimeZone }>();

/** An environment without `TZ` has the process's, as nginx always passes it on. */
export function localZone(environment: NodeJS.ProcessEnv = process.env): TimeZone {
  const setting = environment.TZ ?? process.env.TZ;
  const known = loaded.get(environment);
  if (known !== undefined && known.setting === setting) return known.zone;
  const zone = load(setting?.replace(/^:/, ""), environment.TZDIR || "/usr/share/zoneinfo");
  loaded.set(environment, { setting, zone });
  return zone;
}

/** How many seconds local clocks are ahead of UTC at a time in milliseconds, under a runtime's `environment` option. */
export const localOffset = (environment: NodeJS.ProcessEnv | undefined, milliseconds: number): number =>
  localZone(environment)(Math.floor(milliseconds / 1000)).offset;
