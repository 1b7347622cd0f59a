// Whether an answer may be stored, and for how long, by nginx's reading of its headers.

import { parseHttpDate } from "../../../runtime/codec/http-date.js";
import type { HeaderList } from "../../../runtime/request/header-list.js";
import type { Bytes } from "../../../runtime/vm/index.js";
import type { CacheConf } from "./directives.js";
import type { Validity } from "./format.js";

/** What the headers alone say. `freshUntil` is undefined if they leave it to `proxy_cache_valid`. */
export interface Freshness extends Omit<Validity, "freshUntil"> {
  readonly isStorable: boolean;
  readonly freshUntil: number | undefined;
}

/** The values of a header that `proxy_ignore_headers` does not name. */
export const heeded = (conf: CacheConf, headers: HeaderList, name: string): Bytes[] =>
  conf.proxy_ignore_headers.includes(name) ? [] : headers.getAll(name);

/** X-Accel-Expires outranks Cache-Control, and that outranks Expires. `now` is in seconds. */
export function freshnessOf(conf: CacheConf, headers: HeaderList, now: number): Freshness {
  const control = heeded(conf, headers, "Cache-Control").join(",");
  const whileUpdating = secondsIn(control, /stale-while-revalidate=([^,; ]*)/i) ?? 0;
  const ifError = secondsIn(control, /stale-if-error=([^,; ]*)/i) ?? whileUpdating;
  const freshUntil =
    byAccelExpires(heeded(conf, headers, "X-Accel-Expires")[0], now) ??
    byCacheControl(control, now) ??
    byExpires(heeded(conf, headers, "Expires")[0], now);
  const isPersonal = heeded(conf, headers, "Set-Cookie").length > 0 || heeded(conf, headers, "Vary").includes("*");
  const isStorable = !isPersonal && freshUntil !== "never" && !Number.isNaN(whileUpdating + ifError);
  return { isStorable, freshUntil: freshUntil === "never" ? undefined : freshUntil, whileUpdating, ifError };
}

/** Until when `proxy_cache_valid` keeps an answer with that status fresh, if it stores it at all. */
export function validByStatus(conf: CacheConf, status: number, now: number): number | undefined {
  const seconds = conf.proxy_cache_valid.find((rule) => rule.status === status || rule.status === 0)?.seconds;
  return seconds ? now + seconds : undefined;
}

type Verdict = number | "never" | undefined;

/** NaN for a value that is no number. */
function secondsIn(control: Bytes, directive: RegExp): number | undefined {
  const value = directive.exec(control)?.[1];
  if (value === undefined) return undefined;
  return /^\d*$/.test(value) ? Number(value) : NaN;
}

function byAccelExpires(value: Bytes = "", now: number): Verdict {
  if (!/^@?\d+$/.test(value)) return undefined;
  if (value[0] === "@") return Number(value.slice(1)) || undefined;
  return Number(value) > 0 ? now + Number(value) : "never";
}

function byCacheControl(control: Bytes, now: number): Verdict {
  if (/no-cache|no-store|private/i.test(control)) return "never";
  const age = secondsIn(control, /s-maxage=([^,; ]*)/i) ?? secondsIn(control, /max-age=([^,; ]*)/i);
  if (age === undefined) return undefined;
  return age > 0 ? now + age : "never";
}

function byExpires(value: Bytes | undefined, now: number): Verdict {
  if (value === undefined) return undefined;
  const time = parseHttpDate(value) ?? 0;
  return time < now ? "never" : time;
}
