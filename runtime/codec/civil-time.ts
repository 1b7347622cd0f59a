// The Gregorian calendar by arithmetic, which takes a fraction of the time of a Date.

import type { Bytes } from "../vm/index.js";

/** A time as clocks in Greenwich show it. The month and the days count from 1. */
export interface CivilTime {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  /** 0 is Sunday. */
  readonly weekday: number;
  readonly yearDay: number;
}

export const DAY = 24 * 3600;

const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const LEAP_DAYS_BEFORE_1970 = 477;
const THURSDAY = 4;

const isLeapYear = (year: number): boolean => year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);

/** Days from 1970 to the first of a month from 1 to 13. */
function daysBefore(year: number, month: number): number {
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400) - LEAP_DAYS_BEFORE_1970;
  return 365 * (year - 1970) + leapDays + DAYS_BEFORE_MONTH[month - 1] + (month > 2 && isLeapYear(year) ? 1 : 0);
}

export const daysInMonth = (year: number, month: number): number =>
  daysBefore(year, month + 1) - daysBefore(year, month);

/** Seconds from 1970 to the day's start. A month or a day out of its range carries over. */
export function startOfDay(year: number, month: number, day: number): number {
  const carried = Math.floor((month - 1) / 12);
  return (daysBefore(year + carried, month - 12 * carried) + day - 1) * DAY;
}

/** Takes whole seconds since 1970, within the range of a Date. */
export function civilTime(time: number): CivilTime {
  const days = Math.floor(time / DAY) | 0;
  const clock = (time - days * DAY) | 0;
  // Both guesses are right or one too high.
  let year = (1970 + Math.floor((days + 2) / 365.2425)) | 0;
  if (daysBefore(year, 1) > days) year--;
  const yearDay = days - daysBefore(year, 1) + 1;
  let month = Math.min((yearDay >> 5) + 2, 12);
  if (daysBefore(year, month) > days) month--;
  return {
    year,
    month,
    day: days - daysBefore(year, month) + 1,
    hour: (clock / 3600) | 0,
    minute: ((clock / 60) | 0) % 60,
    second: clock % 60,
    weekday: ((days % 7) + 7 + THURSDAY) % 7,
    yearDay,
  };
}

const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => (number < 10 ? "0" : "") + number);

/** For a whole number from 0 to 99. */
export const twoDigits = (number: number): Bytes => TWO_DIGITS[number];

/** `hh:mm:ss` */
export const formatClock = ({ hour, minute, second }: CivilTime): Bytes =>
  `${twoDigits(hour)}:${twoDigits(minute)}:${twoDigits(second)}`;
