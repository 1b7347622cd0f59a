// Node's own zones, for a system without zone files. They give offsets, but no abbreviations or summer flags.
import { formatOffset, parseClock, startOfDay, type TimeZone, yearOf } from "./zone.js";

/** With no name, the process's zone. Throws if Node does not know the name. */
export function zoneFromIntl(timeZone: string | undefined): TimeZone {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  function offsetAt(time: number): number {
    const date = new Date(time * 1000);
    return Number.isNaN(date.getTime()) ? 0 : parseClock(format.format(date).split("GMT")[1] || "0");
  }
  return (time) => {
    const offset = offsetAt(time);
    const seasons = [1, 7].map((month) => offsetAt(startOfDay(yearOf(time), month, 1)));
    return { offset, isSummer: offset > Math.min(...seasons), name: offset === 0 ? "UTC" : formatOffset(offset) };
  };
}
