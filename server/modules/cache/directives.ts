import { MIN_ZONE_BYTES } from "../../../runtime/shared/zone.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { Reading } from "../../config/reading.js";
import { HTTP } from "../../config/scope.js";
import { list, optional, scalar, single, table, words } from "../../config/setting.js";
import type { Template } from "../../config/template.js";
import { flag, integer, offset, oneOf, parameter, type Parser, parseSize, parseTime } from "../../config/values.js";
import { positive, template, time } from "../../config/values.js";
import type { Conf } from "../../core/module.js";

/** A `proxy_cache_path`. Times are in milliseconds, and sizes in bytes. */
export interface CachePath {
  readonly zone: Bytes;
  readonly folder: Bytes;
  /** For each level of folders, how many characters of a file's name it takes. */
  readonly levels: readonly number[];
  readonly inactive: number;
  readonly maxSize: number;
  readonly minFree: number;
  /** How many files the loader and the manager deal with at a time, for how long at most, and their pause. */
  readonly loader: Pace;
  readonly manager: Pace;
}

export interface Pace {
  readonly files: number;
  readonly threshold: number;
  readonly sleep: number;
}

/** A cache keeps answers for months, so this has no upper limit. */
const duration: Parser<number> = (value, reading) => {
  const milliseconds = parseTime(value);
  if (milliseconds === undefined) throw reading.invalid(value, "it must be a time such as 30s or 1d");
  return milliseconds;
};

function readLevels(value: Bytes, reading: Reading): number[] {
  if (!/^[12](:[12]){0,2}$/.test(value)) throw reading.mistake(`invalid "levels" "levels=${value}"`);
  return value.split(":").map(Number);
}

function readZone(value: Bytes, reading: Reading): { name: Bytes; size: number } {
  const [, name, amount = ""] = /^([^:]+):(.*)$/s.exec(value) ?? [];
  const size = parseSize(amount);
  if (size === undefined) throw reading.mistake(`invalid keys zone size "keys_zone=${value}"`);
  if (size < MIN_ZONE_BYTES) throw reading.mistake(`keys zone "keys_zone=${value}" is too small`);
  return { name, size };
}

function readCachePath(reading: Reading, paths: Map<Bytes, CachePath>): void {
  const [written, ...options] = reading.args;
  const given = new Map(options.map(parameter));
  const take = <Value>(name: string, parse: Parser<Value>, fallback: Value): Value => {
    const value = given.get(name);
    given.delete(name);
    return value === undefined ? fallback : parse(value, reading);
  };
  const pace = (name: string): Pace => ({
    files: take(`${name}_files`, positive(integer), 100),
    threshold: take(`${name}_threshold`, time, 200),
    sleep: take(`${name}_sleep`, time, 50),
  });
  const zone = take("keys_zone", readZone, undefined);
  const path = {
    folder: reading.path(written).replace(/\/+$/, ""),
    levels: take("levels", readLevels, []),
    inactive: take("inactive", duration, 600_000),
    maxSize: take("max_size", offset, Infinity),
    minFree: take("min_free", offset, 0),
    loader: pace("loader"),
    manager: pace("manager"),
  };
  // A file is always written within the cache's folder, where renaming it cannot become a copy.
  take("use_temp_path", flag, true);
  const unknown = options.find((option) => given.has(parameter(option)[0]));
  if (unknown !== undefined) throw reading.mistake(`invalid parameter "${unknown}"`);
  if (!zone) throw reading.mistake('"proxy_cache_path" must have "keys_zone" parameter');
  reading.onceInSite(`cache path "${path.folder}"`);
  const source = `${path.folder} levels=${path.levels.join(":")}`;
  reading.sharedZone(zone.name, zone.size, { source, user: "the cache" });
  paths.set(zone.name, { zone: zone.name, ...path });
}

/** A block has a cache or a `proxy_store`, so each ends the other's inheritance. */
function readCache(reading: Reading): Template | undefined {
  const [written] = reading.args;
  if (written === "off") return undefined;
  if (reading.scope.own.proxy_store)
    throw reading.mistake('"proxy_cache" directive is incompatible with "proxy_store"');
  reading.scope.own.proxy_store ??= undefined;
  const name = reading.template(written);
  reading.draft.finalChecks.push(() => {
    if (typeof name !== "string" || reading.draft.zones.get(name)?.owner === "proxy_cache_path") return;
    throw reading.mistake(`"proxy_cache" zone "${name}" is unknown`);
  });
  return name;
}

/** A status of 0 stands for any. */
function readValid(reading: Reading): { status: number; seconds: number }[] {
  const seconds = duration(reading.args.at(-1)!, reading) / 1000;
  const statuses = reading.args.length === 1 ? ["200", "301", "302"] : reading.args.slice(0, -1);
  return statuses.map((status) => {
    if (!/^(any|[1-5]\d\d)$/.test(status)) throw reading.mistake(`invalid status "${status}"`);
    return { status: Number(status) || 0, seconds };
  });
}

const STALE_STATUSES = [500, 502, 503, 504, 403, 404, 429].map((status) => `http_${status}`);
const staleCondition = oneOf("error", "timeout", "invalid_header", "updating", "off", ...STALE_STATUSES);

export const CACHE_DIRECTIVES = {
  proxy_cache_path: table<CachePath>(
    "A cache's folder, with `keys_zone`, `levels`, `inactive`, `max_size` and `min_free`.",
    { in: HTTP, args: [2, Infinity] },
    readCachePath,
  ),
  proxy_cache: single("The zone of the cache to use.", undefined, { shownDefault: "off" }, readCache),
  proxy_cache_key: optional("What an answer is filed under, in place of the upstream's URL.", template),
  proxy_cache_methods: words("Methods to cache beside GET and HEAD.", oneOf("GET", "HEAD", "POST"), []),
  proxy_cache_convert_head: scalar("Asks the upstream with GET for a HEAD.", flag, true),
  proxy_cache_valid: list(
    "Statuses, and how long they stay fresh if the answer does not say.",
    { args: [1, Infinity] },
    readValid,
  ),
  proxy_cache_min_uses: scalar("How often a key must be asked for before it is stored.", integer, 1),
  proxy_cache_max_range_offset: optional("A range that starts here or later is not cached.", offset),
  proxy_cache_bypass: words("Values, any of which skips the lookup unless it is empty or 0.", template, []),
  proxy_no_cache: words("The same, for not storing the answer.", template, []),
  proxy_cache_use_stale: words("When an expired answer will do.", staleCondition, []),
  proxy_cache_background_update: scalar("Sends an expired answer, and updates it meanwhile.", flag, false),
  proxy_cache_revalidate: scalar("Asks the upstream whether an expired answer still holds.", flag, false),
  proxy_cache_lock: scalar("Lets one request fetch a missing answer while the others wait.", flag, false),
  proxy_cache_lock_age: scalar("After this time, another request may try too.", time, 5000),
  proxy_cache_lock_timeout: scalar("After this wait, a request goes past the cache.", time, 5000),
};

/** With the proxy's own list of the headers that are not to be acted on. */
export type CacheConf = Conf<typeof CACHE_DIRECTIVES> & { readonly proxy_ignore_headers: readonly string[] };
