import { readFileSync } from "node:fs";
import type { Bytes } from "../../vm/index.js";

const HOUR = 3600;
const DAY = 24 * HOUR;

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
  /** Seconds east of Greenwich. */
  readonly offset: number;
  readonly isUtc: boolean;
}

/** Seconds from 1970 to the day's start in UTC. Unlike `Date.UTC`, it takes a year below 100 as it is. */
export const startOfDay = (year: number, month: number, day: number): number =>
  new Date(0).setUTCFullYear(year, month - 1, day) / 1000;

function offsetAt(time: number): number {
  // `getTimezoneOffset` drops the seconds that old offsets have.
  const date = new Date(time * 1000);
  const clock = date.getHours() * HOUR + date.getMinutes() * 60 + date.getSeconds();
  return startOfDay(date.getFullYear(), date.getMonth() + 1, date.getDate()) + clock - time;
}

const seasonalOffsets = (year: number): number[] => [1, 7].map((month) => offsetAt(startOfDay(year, month, 1)));

export const isSummerTime = ({ isUtc, offset, year }: Moment): boolean =>
  !isUtc && offset > Math.min(...seasonalOffsets(year));

/** Undefined beyond JavaScript's dates. */
export function momentAt(time: number, isUtc: boolean): Moment | undefined {
  const offset = isUtc ? 0 : offsetAt(time);
  const date = new Date((time + offset) * 1000);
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
    yearDay: Math.floor((time + offset - startOfDay(year, 1, 1)) / DAY) + 1,
    offset,
    isUtc,
  };
}

/** C's `mktime`: when local clocks show `wallTime`, given as if it were UTC. `summer` says which clock is meant. */
export function fromLocalTime(wallTime: number, summer: boolean | undefined): number | undefined {
  const before = offsetAt(wallTime - DAY);
  const after = offsetAt(wallTime + DAY);
  const fits = (offset: number) => offsetAt(wallTime - offset) === offset;
  const moment = momentAt(wallTime - (fits(before) || !fits(after) ? before : after), false);
  if (moment === undefined || summer === undefined) return moment?.time;
  if (summer === isSummerTime(moment)) return wallTime - moment.offset;
  const offsets = seasonalOffsets(moment.year);
  const standard = Math.min(...offsets);
  return wallTime - (summer ? (offsets[0] === offsets[1] ? standard + HOUR : Math.max(...offsets)) : standard);
}

/** The zone's current rule, such as `CET-1CEST,M3.5.0,M10.5.0/3`: the last line of its file, or `TZ` itself. */
function zoneRule(): string {
  const zone = process.env.TZ?.replace(/^:/, "") ?? "/etc/localtime";
  try {
    const file = readFileSync(zone[0] === "/" ? zone : `/usr/share/zoneinfo/${zone}`, "latin1");
    return file.split("\n").at(-2) ?? "";
  } catch {
    return /\d/.test(zone) ? zone : "";
  }
}

/** `+0130`. */
export function numericZone({ offset }: Moment): Bytes {
  const minutes = Math.trunc(Math.abs(offset) / 60);
  return (offset < 0 ? "-" : "+") + String(Math.trunc(minutes / 60) * 100 + (minutes % 60)).padStart(4, "0");
}

/** `CEST`. JavaScript knows such abbreviations for few zones, so they come from the system. */
export function zoneName(moment: Moment): Bytes {
  if (moment.isUtc) return "GMT";
  const [standard, summer] =
    zoneRule()
      .split(",")[0]
      .match(/[A-Za-z]{3,}|(?<=<)[^>]+/g) ?? [];
  const name = isSummerTime(moment) ? summer : standard;
  return name ?? (moment.offset === 0 ? "UTC" : numericZone(moment));
}
