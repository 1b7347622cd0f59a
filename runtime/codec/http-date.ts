import type { Bytes } from "../vm/index.js";

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** The last second of the year 9999, where nginx's calendar ends. */
const LAST_SECOND = 253402300799;

/** "Thu, 18 Nov 2010 11:27:35 GMT" */
export const formatHttpDate = (seconds: number): Bytes =>
  new Date(Math.min(Math.max(Math.trunc(seconds) || 0, 0), LAST_SECOND) * 1000).toUTCString();

/** "Thu, 18-Nov-10 11:27:35 GMT", with the year in full after 2037. */
export function formatCookieDate(seconds: number): Bytes {
  const [weekday, day, month, year, time] = formatHttpDate(seconds).split(" ");
  return `${weekday} ${day}-${month}-${Number(year) > 2037 ? year : year.slice(2)} ${time} GMT`;
}

const TIME = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)`;

/** RFC 822, RFC 850 and asctime. Like nginx, they ignore the weekday and whatever follows the date. */
const FORMATS = [
  String.raw`^[^, ]*, *(?<day>\d\d) (?<month>[A-Z]..) (?<year>\d{4}) ${TIME}`,
  String.raw`^[^, ]*, *(?<day>\d\d)-(?<month>[A-Z]..)-(?<year>\d\d) ${TIME}`,
  String.raw`^[^, ]* +(?<month>[A-Z]..)  ?(?<day>\d\d?) ${TIME} (?<year>\d{4})`,
].map((format) => new RegExp(format));

/** Seconds since the epoch, or undefined for text that is no HTTP date. */
export function parseHttpDate(text: Bytes): number | undefined {
  for (const format of FORMATS) {
    const fields = format.exec(text)?.groups;
    if (fields) return secondsOf(fields);
  }
  return undefined;
}

function secondsOf(fields: Record<string, string>): number | undefined {
  const [day, hour, minute, second] = [fields.day, fields.hour, fields.minute, fields.second].map(Number);
  const month = MONTHS.indexOf(fields.month.toLowerCase());
  let year = Number(fields.year);
  if (fields.year.length === 2) year += year < 70 ? 2000 : 1900;
  if (month < 0 || year < 100 || hour > 23 || minute > 59 || second > 59) return undefined;
  const daysInMonth = new Date(Date.UTC(year, month + 1, 0)).getUTCDate();
  return day > daysInMonth ? undefined : Date.UTC(year, month, day, hour, minute, second) / 1000;
}
