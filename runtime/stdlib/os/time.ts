import {
  checkInteger,
  checkTable,
  isTruthy,
  luaError,
  LuaTable,
  type Native,
  optInteger,
  optString,
  toNumber,
} from "../../vm/index.js";
import { toInt32 } from "../arguments.js";
import { cString } from "../c-string.js";
import { getField } from "../fields.js";
import { fromLocalTime, isSummerTime, type Moment, momentAt, startOfDay } from "./calendar.js";
import { strftime } from "./strftime.js";

const now = (): number => Math.floor(Date.now() / 1000);

const dateTable = (moment: Moment): LuaTable =>
  LuaTable.fromRecord({
    sec: moment.second,
    min: moment.minute,
    hour: moment.hour,
    day: moment.day,
    month: moment.month,
    year: moment.year,
    wday: moment.weekday + 1,
    yday: moment.yearDay,
    isdst: isSummerTime(moment),
  });

function dateField(table: LuaTable, name: string, fallback?: number): number {
  const value = toNumber(getField(table, name)) ?? fallback;
  if (value === undefined) throw luaError(`field '${name}' missing in date table`);
  return toInt32(value);
}

export const timeFunctions: Record<string, Native> = {
  clock() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  },

  date(formatArgument, time) {
    const text = cString(optString(formatArgument, 1, "%c"));
    const isUtc = text[0] === "!";
    const format = isUtc ? text.slice(1) : text;
    const moment = momentAt(optInteger(time, 2, now()), isUtc);
    return moment && (format === "*t" ? dateTable(moment) : strftime(format, moment));
  },

  time(tableArgument) {
    if (tableArgument === undefined) return now();
    const table = checkTable(tableArgument, 1);
    const clock = dateField(table, "sec", 0) + 60 * dateField(table, "min", 0) + 3600 * dateField(table, "hour", 12);
    const [day, month, year] = ["day", "month", "year"].map((name) => dateField(table, name));
    const summer = getField(table, "isdst");
    const time = fromLocalTime(startOfDay(year, month, day) + clock, summer === undefined ? summer : isTruthy(summer));
    // C cannot tell the second before 1970 from a failure.
    return time === -1 ? undefined : time;
  },

  difftime: (later, earlier) => checkInteger(later, 1) - optInteger(earlier, 2, 0),
};
