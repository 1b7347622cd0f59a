import { DAY, fixedZone, HOUR, type LocalTimeType, startOfDay, type TimeZone } from "./zone/zone.js";

export const GREENWICH = fixedZone("GMT");

/** C's `struct tm`, with the month and the day of the year counted from 1. */
export interface Moment {
  readonly time: number;
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  /** 0 is Sunday. */
  readonly weekday: number;
  readonly yearDay: number;
  readonly type: LocalTimeType;
}

/** Undefined beyond JavaScript's dates. */
export function momentAt(time: number, zone: TimeZone): Moment | undefined {
  const type = zone(time);
  const date = new Date((time + type.offset) * 1000);
  const year = date.getUTCFullYear();
  if (Number.isNaN(year)) return undefined;
  return {
    time,
    year,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    weekday: date.getUTCDay(),
    yearDay: Math.floor((time + type.offset - startOfDay(year, 1, 1)) / DAY) + 1,
    type,
  };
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
