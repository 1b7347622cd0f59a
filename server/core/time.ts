// The local time, in the forms that nginx's logs use.

import type { Bytes } from "../../runtime/vm/index.js";

function fields(milliseconds: number) {
  const offset = -new Date(milliseconds).getTimezoneOffset();
  const shifted = new Date(milliseconds + offset * 60_000);
  const [date, time] = shifted.toISOString().slice(0, 19).split("T");
  const zone = (offset < 0 ? "-" : "+") + new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return { shifted, date, time, zone };
}

/** 2024/03/09 14:05:00 */
export function errorLogTime(milliseconds: number): Bytes {
  const { date, time } = fields(milliseconds);
  return `${date.replaceAll("-", "/")} ${time}`;
}

/** 09/Mar/2024:14:05:00 +0100 */
export function localTime(milliseconds: number): Bytes {
  const { shifted, time, zone } = fields(milliseconds);
  return `${shifted.toUTCString().slice(5, 16).replaceAll(" ", "/")}:${time} ${zone.replace(":", "")}`;
}

/** 2024-03-09T14:05:00+01:00 */
export function isoTime(milliseconds: number): Bytes {
  const { date, time, zone } = fields(milliseconds);
  return `${date}T${time}${zone}`;
}
