import { admitString, type Bytes, tick } from "../../vm/index.js";
import { cached } from "../string/cache.js";
import { GREENWICH, type Moment, momentAt } from "./calendar.js";
import { formatOffset, startOfDay } from "./zone/zone.js";

const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const MONTHS = "January February March April May June July August September October November December".split(" ");

const daysSinceMonday = ({ weekday }: Moment): number => (weekday + 6) % 7;

/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (moment: Moment): Moment =>
  momentAt(startOfDay(moment.year, moment.month, moment.day + 3 - daysSinceMonday(moment)), GREENWICH) ?? moment;

const yearInCentury = ({ year }: Moment): number => ((year % 100) + 100) % 100;

/** The value, its usual width, and its usual padding. */
const NUMBERS: Partial<Record<string, readonly [(moment: Moment) => number, number, Bytes]>> = {
  C: [({ year }) => Math.floor(year / 100), 1, "0"],
  d: [({ day }) => day, 2, "0"],
  e: [({ day }) => day, 2, " "],
  G: [(moment) => thursdayOf(moment).year, 1, "0"],
  g: [(moment) => yearInCentury(thursdayOf(moment)), 2, "0"],
  H: [({ hour }) => hour, 2, "0"],
  I: [({ hour }) => hour % 12 || 12, 2, "0"],
  j: [({ yearDay }) => yearDay, 3, "0"],
  k: [({ hour }) => hour, 2, " "],
  l: [({ hour }) => hour % 12 || 12, 2, " "],
  M: [({ minute }) => minute, 2, "0"],
  m: [({ month }) => month, 2, "0"],
  S: [({ second }) => second, 2, "0"],
  s: [({ time }) => time, 1, " "],
  U: [({ yearDay, weekday }) => Math.floor((yearDay + 6 - weekday) / 7), 2, "0"],
  u: [({ weekday }) => weekday || 7, 1, "0"],
  V: [(moment) => Math.ceil(thursdayOf(moment).yearDay / 7), 2, "0"],
  W: [(moment) => Math.floor((moment.yearDay + 6 - daysSinceMonday(moment)) / 7), 2, "0"],
  w: [({ weekday }) => weekday, 1, "0"],
  Y: [({ year }) => year, 1, "0"],
  y: [yearInCentury, 2, "0"],
};

const composite = (format: Bytes) => (moment: Moment) => strftime(format, moment);

const TEXTS: Partial<Record<string, (moment: Moment) => Bytes>> = {
  A: ({ weekday }) => DAYS[weekday],
  a: ({ weekday }) => DAYS[weekday].slice(0, 3),
  B: ({ month }) => MONTHS[month - 1],
  b: ({ month }) => MONTHS[month - 1].slice(0, 3),
  h: composite("%b"),
  c: composite("%a %b %e %H:%M:%S %Y"),
  D: composite("%m/%d/%y"),
  F: composite("%Y-%m-%d"),
  P: ({ hour }) => (hour < 12 ? "am" : "pm"),
  p: ({ hour }) => (hour < 12 ? "AM" : "PM"),
  R: composite("%H:%M"),
  r: composite("%I:%M:%S %p"),
  T: composite("%H:%M:%S"),
  X: composite("%H:%M:%S"),
  x: composite("%m/%d/%y"),
  Z: ({ type }) => type.name,
  z: ({ type }) => formatOffset(type.offset),
  n: () => "\n",
  t: () => "\t",
  "%": () => "%",
};

const PADDINGS: Partial<Record<string, Bytes>> = { "-": "", _: " ", "0": "0" };

type Conversion = (moment: Moment) => Bytes;

const padded = (text: Bytes, width: number, padding: Bytes): Bytes =>
  text.length >= width ? text : text.length + 1 === width ? padding + text : text.padStart(width, padding);

function caseChange(flags: Bytes, letter: Bytes): ((text: Bytes) => Bytes) | undefined {
  if (flags.includes("#") && "pZ".includes(letter)) return (text) => text.toLowerCase();
  const raises = flags.includes("^") ? letter !== "P" : flags.includes("#") && "AaBbh".includes(letter);
  return raises ? (text) => text.toUpperCase() : undefined;
}

function conversionOf(whole: Bytes, flags: Bytes, width: number, letter: Bytes): Conversion {
  const chosenPadding = PADDINGS[flags.replace(/[#^]/g, "").slice(-1)];
  const numeric = NUMBERS[letter];
  if (numeric !== undefined) {
    const [value, usualWidth, usualPadding] = numeric;
    const padding = chosenPadding ?? usualPadding;
    const fullWidth = padding === "" ? width : Math.max(width, usualWidth);
    return (moment) => padded(`${value(moment)}`, fullWidth, padding || " ");
  }
  const text = TEXTS[letter] ?? (() => whole);
  const change = caseChange(flags, letter);
  return (moment) => padded(change ? change(text(moment)) : text(moment), width, chosenPadding || " ");
}

const compile = cached((format) => {
  const pieces: (Bytes | Conversion)[] = [];
  for (const [whole, flags, width, letter] of format.matchAll(/%([-_0^#]*)(\d{0,4})[EO]?(.)|[^%]+|%/gs)) {
    tick(8);
    pieces.push(letter === undefined ? whole : conversionOf(whole, flags, Number(width), letter));
  }
  return pieces;
});

/** glibc's `strftime` in the C locale, flags and widths included. An unknown conversion stays as it is. */
export function strftime(format: Bytes, moment: Moment): Bytes {
  let text = "";
  for (const piece of compile(format)) {
    const part = typeof piece === "string" ? piece : piece(moment);
    tick(1 + (part.length >> 4));
    text += part;
  }
  return admitString(text);
}
