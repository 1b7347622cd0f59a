export { DAY, startOfDay } from "../../../codec/civil-time.js";

export const HOUR = 3600;

/** What a zone's clocks are set to for a while. */
export interface LocalTimeType {
  /** Seconds east of Greenwich. */
  readonly offset: number;
  readonly isSummer: boolean;
  /** `CEST` */
  readonly name: string;
}

/** Takes seconds since 1970. */
export type TimeZone = (time: number) => LocalTimeType;

export function fixedZone(name: string, offset = 0): TimeZone {
  const type = { offset, isSummer: false, name };
  return () => type;
}

export const yearOf = (time: number): number => new Date(time * 1000).getUTCFullYear();

/** `+0130` */
export function formatOffset(offset: number): string {
  const minutes = Math.trunc(Math.abs(offset) / 60);
  return (offset < 0 ? "-" : "+") + String(Math.trunc(minutes / 60) * 100 + (minutes % 60)).padStart(4, "0");
}

/** `[+-]hh[:mm[:ss]]` in seconds. */
export function parseClock(text: string): number {
  const [hours, minutes = 0, seconds = 0] = text.replace(/^[-+]/, "").split(":").map(Number);
  const size = hours * HOUR + minutes * 60 + seconds;
  return text[0] === "-" ? 0 - size : size;
}
