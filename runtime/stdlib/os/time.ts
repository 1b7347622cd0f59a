import {
  checkInteger,
  checkTable,
  isTruthy,
  luaError,
  LuaTable,
  type Native,
  optInteger,
  optString,
  reserveMemory,
  toNumber,
} from "../../vm/index.js";
import { toInt32 } from "../arguments.js";
import { cString } from "../c-string.js";
import { getField } from "../fields.js";
import { fromLocalTime, GREENWICH, type Moment, momentAt } from "./calendar.js";
import { processCpuTime, threadCpuTime } from "./cpu-time.js";
import { strftime } from "./strftime.js";
import { localZone } from "./zone/index.js";
import { startOfDay } from "./zone/zone.js";

/** What `strftime` takes for a format full of conversions. */
const BYTES_PER_FORMAT_BYTE = 64;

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
    isdst: moment.type.isSummer,
  });

function dateField(table: LuaTable, name: string, fallback?: number): number {
  const value = toNumber(getField(table, name)) ?? fallback;
  if (value === undefined) throw luaError(`field '${name}' missing in date table`);
  return toInt32(value);
}

export const timeFunctions = (environment: NodeJS.ProcessEnv): Record<string, Native> => ({
  clock() {
    // As in nginx, a worker does not count the others' time.
    const { isMainThread } = process.getBuiltinModule("node:worker_threads");
    return Math.round((isMainThread ? processCpuTime() : threadCpuTime()) * 1000) / 1e6;
  },

  date(formatArgument, time) {
    const text = cString(optString(formatArgument, 1, "%c"));
    reserveMemory(text.length * BYTES_PER_FORMAT_BYTE);
    const isUtc = text[0] === "!";
    const format = isUtc ? text.slice(1) : text;
    const moment = momentAt(optInteger(time, 2, undefined) ?? now(), isUtc ? GREENWICH : localZone(environment));
    return moment && (format === "*t" ? dateTable(moment) : strftime(format, moment));
  },

  time(tableArgument) {
    if (tableArgument === undefined) return now();
    const table = checkTable(tableArgument, 1);
    const clock = dateField(table, "sec", 0) + 60 * dateField(table, "min", 0) + 3600 * dateField(table, "hour", 12);
    const [day, month, year] = ["day", "month", "year"].map((name) => dateField(table, name));
    const summer = getField(table, "isdst");
    const isSummer = summer === undefined ? summer : isTruthy(summer);
    const time = fromLocalTime(startOfDay(year, month, day) + clock, localZone(environment), isSummer);
    // C cannot tell the second before 1970 from a failure.
    return time === -1 ? undefined : time;
  },

  difftime: (later, earlier) => checkInteger(later, 1) - optInteger(earlier, 2, 0),
});
