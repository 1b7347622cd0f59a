import type { Bytes } from "../vm/index.js";
import { civilTime, type CivilTime, daysInMonth, formatClock, startOfDay, twoDigits } from "./civil-time.js";

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** The last second of the year 9999, where nginx's calendar ends. */
const LAST_SECOND = 253402300799;

const clampedTime = (seconds: number): CivilTime =>
  civilTime(Math.min(Math.max(Math.trunc(seconds) || 0, 0), LAST_SECOND));

function formatDate(time: CivilTime, separator: Bytes, year: Bytes): Bytes {
  const date = twoDigits(time.day) + separator + MONTHS[time.month - 1] + separator + year;
  return `${WEEKDAYS[time.weekday]}, ${date} ${formatClock(time)} GMT`;
}

/** "Thu, 18 Nov 2010 11:27:35 GMT" */
export function formatHttpDate(seconds: number): Bytes {
  const time = clampedTime(seconds);
  return formatDate(time, " ", `${time.year}`);
}

/** "Thu, 18-Nov-10 11:27:35 GMT", with the year in full after 2037. */
export function formatCookieDate(seconds: number): Bytes {
  const time = clampedTime(seconds);
  return formatDate(time, "-", time.year > 2037 ? `${time.year}` : twoDigits(time.year % 100));
}

/**
 * RFC 822, RFC 850 and asctime. Like nginx, they ignore the weekday and whatever follows the date. Each field lies a
 * fixed distance before the end of the match, so no group has to be cut out.
 */
const FORMATS = [
  { pattern: /[^, ]*, *\d\d [A-Z].. \d{4} \d\d:\d\d:\d\d/y, day: 20, month: 17, year: 13, yearDigits: 4, clock: 8 },
  { pattern: /[^, ]*, *\d\d-[A-Z]..-\d\d \d\d:\d\d:\d\d/y, day: 18, month: 15, year: 11, yearDigits: 2, clock: 8 },
  { pattern: /[^, ]* +[A-Z].. [ \d]\d \d\d:\d\d:\d\d \d{4}/y, day: 16, month: 20, year: 4, yearDigits: 4, clock: 13 },
  { pattern: /[^, ]* +[A-Z].. \d \d\d:\d\d:\d\d \d{4}/y, day: 16, month: 19, year: 4, yearDigits: 4, clock: 13 },
  { pattern: /[^, ]* +[A-Z].. {2}\d\d \d\d:\d\d:\d\d \d{4}/y, day: 16, month: 21, year: 4, yearDigits: 4, clock: 13 },
];

/** A space counts as 0. */
function numberAt(text: Bytes, start: number, digits: number): number {
  let number = 0;
  for (let at = start; at < start + digits; at++) number = 10 * number + (text.charCodeAt(at) & 0x0f);
  return number;
}

/** Three letters in any case, as a number. */
const monthKey = (text: Bytes, at: number): number =>
  (text.charCodeAt(at) << 16) | (text.charCodeAt(at + 1) << 8) | text.charCodeAt(at + 2) | 0x202020;

const MONTH_KEYS = MONTHS.map((month) => monthKey(month, 0));

/** Seconds since the epoch, or undefined for text that is no HTTP date. */
export function parseHttpDate(text: Bytes): number | undefined {
  for (const format of FORMATS) {
    format.pattern.lastIndex = 0;
    if (format.pattern.test(text)) return secondsOf(text, format.pattern.lastIndex, format);
  }
  return undefined;
}

function secondsOf(text: Bytes, end: number, format: (typeof FORMATS)[number]): number | undefined {
  const day = numberAt(text, end - format.day, 2);
  const month = MONTH_KEYS.indexOf(monthKey(text, end - format.month)) + 1;
  let year = numberAt(text, end - format.year, format.yearDigits);
  if (format.yearDigits === 2) year += year < 70 ? 2000 : 1900;
  const hour = numberAt(text, end - format.clock, 2);
  const minute = numberAt(text, end - format.clock + 3, 2);
  const second = numberAt(text, end - format.clock + 6, 2);
  if (month === 0 || year < 100 || (day > 28 && day > daysInMonth(year, month))) return undefined;
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  return startOfDay(year, month, day) + 3600 * hour + 60 * minute + second;
}
