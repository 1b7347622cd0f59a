// POSIX's way to write a zone, such as `CST-8` or `CET-1CEST,M3.5.0,M10.5.0/3`. Its offsets count westwards.
import { DAY, fixedZone, HOUR, parseClock, startOfDay, type TimeZone, yearOf } from "./zone.js";

const NAME = String.raw`[A-Za-z]{3,}|<[-+A-Za-z\d]{3,}>`;
const CLOCK = String.raw`[-+]?\d+(?::\d+){0,2}`;
const CHANGE = String.raw`(?:J?\d+|M\d+\.\d\.\d)(?:/${CLOCK})?`;
const RULE = new RegExp(`^(${NAME})(?:(${CLOCK})(?:(${NAME})(${CLOCK})?(?:,(${CHANGE}),(${CHANGE}))?)?)?`);

/** The C library's changes for a rule that gives none: those of the United States. */
const DEFAULT_START = "M3.2.0";
const DEFAULT_END = "M11.1.0";

const unquote = (name: string): string => name.replace(/[<>]/g, "");

/** The start of a day that is given as `Mmonth.week.weekday`, as `Jn` without leap days, or as `n` from 0. */
function dayIn(year: number, date: string): number {
  if (date[0] === "J") {
    const day = Number(date.slice(1));
    return day < 60 ? startOfDay(year, 1, day) : startOfDay(year, 3, day - 59);
  }
  if (date[0] !== "M") return startOfDay(year, 1, Number(date) + 1);
  const [month, week, weekday] = date.slice(1).split(".").map(Number);
  const first = startOfDay(year, month, 1);
  const daysToWeekday = (weekday - new Date(first * 1000).getUTCDay() + 7) % 7;
  const day = first + (daysToWeekday + 7 * (week - 1)) * DAY;
  // Week 5 means the last.
  return day < startOfDay(year, month + 1, 1) ? day : day - 7 * DAY;
}

function changeIn(year: number, change: string, offsetBefore: number): number {
  const [date, clock = "2"] = change.split("/");
  return dayIn(year, date) + parseClock(clock) - offsetBefore;
}

/** As in the C library, whatever cannot be read as a rule means UTC. */
export function zoneFromRule(rule: string): TimeZone {
  const [, name = "", west = "0", summerName, summerWest, start = DEFAULT_START, end = DEFAULT_END] =
    RULE.exec(rule) ?? [];
  const standard = { offset: 0 - parseClock(west), isSummer: false, name: unquote(name) };
  if (summerName === undefined) return fixedZone(standard.name, standard.offset);
  const offset = summerWest === undefined ? standard.offset + HOUR : 0 - parseClock(summerWest);
  const summer = { offset, isSummer: true, name: unquote(summerName) };
  let latest = { year: NaN, from: 0, to: 0 };
  return (time) => {
    const year = yearOf(time);
    if (year !== latest.year) {
      latest = { year, from: changeIn(year, start, standard.offset), to: changeIn(year, end, summer.offset) };
    }
    const { from, to } = latest;
    const isSummer = from <= to ? time >= from && time < to : time >= from || time < to;
    return isSummer ? summer : standard;
  };
}
