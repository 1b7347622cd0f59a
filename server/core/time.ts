// The local time, in the zone of `env TZ` and in the forms that nginx uses.

import { DAY, fromLocalTime, momentAt, strftime, type TimeZone } from "../../runtime/stdlib/index.js";
import type { Bytes } from "../../runtime/vm/index.js";

function fields(milliseconds: number, zone: TimeZone) {
  const { offset } = zone(Math.floor(milliseconds / 1000));
  const shifted = new Date(milliseconds + offset * 1000);
  const [date, time] = shifted.toISOString().slice(0, 19).split("T");
  const lead = (offset < 0 ? "-" : "+") + new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16);
  return { shifted, date, time, lead };
}

/** 2024/03/09 14:05:00 */
export function errorLogTime(milliseconds: number, zone: TimeZone): Bytes {
  const { date, time } = fields(milliseconds, zone);
  return `${date.replaceAll("-", "/")} ${time}`;
}

/** 09/Mar/2024:14:05:00 +0100 */
export function localTime(milliseconds: number, zone: TimeZone): Bytes {
  const { shifted, time, lead } = fields(milliseconds, zone);
  return `${shifted.toUTCString().slice(5, 16).replaceAll(" ", "/")}:${time} ${lead.replace(":", "")}`;
}

/** 2024-03-09T14:05:00+01:00 */
export function isoTime(milliseconds: number, zone: TimeZone): Bytes {
  const { date, time, lead } = fields(milliseconds, zone);
  return `${date}T${time}${lead}`;
}

/** Saturday, 09-Mar-2024 14:05:00 CET */
export function longTime(milliseconds: number, zone: TimeZone): Bytes | undefined {
  const moment = momentAt(Math.floor(milliseconds / 1000), zone);
  return moment && strftime("%A, %d-%b-%Y %H:%M:%S %Z", moment);
}

/** When clocks next show so many seconds after midnight. `now` and the result are in seconds since 1970. */
export function nextTimeOfDay(now: number, seconds: number, zone: TimeZone): number {
  const midnight = Math.floor((now + zone(now).offset) / DAY) * DAY;
  // As in nginx, the clocks are taken to stay as they are set now, in summer or in winter.
  const on = (day: number) => fromLocalTime(day + seconds, zone, zone(now).isSummer) ?? now;
  return on(midnight) > now ? on(midnight) : on(midnight + DAY);
}
