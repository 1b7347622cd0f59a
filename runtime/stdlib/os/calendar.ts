import { civilTime, type CivilTime } from "../../codec/civil-time.js";
import { DAY, fixedZone, HOUR, type LocalTimeType, type TimeZone } from "./zone/zone.js";

export const GREENWICH = fixedZone("GMT");

/** C's `struct tm`: what local clocks show at `time`. */
export interface Moment extends CivilTime {
  readonly time: number;
  readonly type: LocalTimeType;
}

/** How far from 1970 JavaScript's dates reach, in seconds. */
const FURTHEST_TIME = 1e8 * DAY;

/** Undefined beyond JavaScript's dates. */
export function momentAt(time: number, zone: TimeZone): Moment | undefined {
  const type = zone(time);
  if (!(Math.abs(time + type.offset) <= FURTHEST_TIME)) return undefined;
  const { year, month, day, hour, minute, second, weekday, yearDay } = civilTime(time + type.offset);
  return { time, year, month, day, hour, minute, second, weekday, yearDay, type };
}

/** About how far glibc looks, each way, for a season of the kind that the caller means. */
const SEASON_SEARCH_WEEKS = 380;

function offsetOfSeason(zone: TimeZone, time: number, isSummer: boolean): number {
  for (let weeks = 0; weeks < SEASON_SEARCH_WEEKS; weeks++) {
    for (const direction of [-1, 1]) {
      const type = zone(time + direction * weeks * 7 * DAY);
      if (type.isSummer === isSummer) return type.offset;
    }
  }
  return zone(time).offset + (isSummer ? HOUR : -HOUR);
}

/** C's `mktime`: when local clocks show `wallTime`, given as if it were UTC. `isSummer` says which clock is meant. */
export function fromLocalTime(wallTime: number, zone: TimeZone, isSummer: boolean | undefined): number | undefined {
  const before = zone(wallTime - DAY).offset;
  const after = zone(wallTime + DAY).offset;
  const fits = (offset: number) => zone(wallTime - offset).offset === offset;
  const time = wallTime - (fits(before) || !fits(after) ? before : after);
  if (momentAt(time, zone) === undefined) return undefined;
  return isSummer === undefined ? time : wallTime - offsetOfSeason(zone, time, isSummer);
}
