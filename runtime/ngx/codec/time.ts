import type { Runtime } from "../../request/runtime.js";
import { localOffset } from "../../stdlib/index.js";
import { type Bytes, luaError, type LuaValue, NONE } from "../../vm/index.js";
import { type Entry, ngxFunction } from "../declare.js";
import { cachedTime } from "../../request/cached-time.js";
import { perRuntime } from "../../request/per-runtime.js";
import { civilTime, formatClock, twoDigits } from "../../codec/civil-time.js";
import { formatCookieDate, formatHttpDate, parseHttpDate } from "../../codec/http-date.js";
import { inputText } from "./arguments.js";

function formatTime(seconds: number): Bytes {
  const time = civilTime(seconds);
  return `${time.year}-${twoDigits(time.month)}-${twoDigits(time.day)} ${formatClock(time)}`;
}

const latest = perRuntime(() => ({ second: NaN, utcTime: "", localTime: "", today: "" }));

/** As in nginx, the texts of the cached time are made once in each second. */
function timeTexts(runtime: Runtime): ReturnType<typeof latest> {
  const texts = latest(runtime);
  const { now } = cachedTime(runtime);
  const second = Math.floor(now / 1000);
  if (second !== texts.second) {
    texts.second = second;
    texts.utcTime = formatTime(second);
    texts.localTime = formatTime(second + localOffset(runtime.options.environment, now));
    texts.today = texts.localTime.slice(0, 10);
  }
  return texts;
}

function checkSeconds(value: LuaValue): number {
  if (typeof value !== "number") throw luaError("number argument only");
  return value;
}

export const timeEntries: readonly Entry[] = [
  ngxFunction(
    { path: "ngx.now", syntax: "seconds = ngx.now()", summary: "The cached time since 1970, to the millisecond." },
    (runtime) => cachedTime(runtime).now / 1000,
  ),
  ngxFunction(
    { path: "ngx.time", syntax: "seconds = ngx.time()", summary: "The cached time since 1970, in whole seconds." },
    (runtime) => Math.floor(cachedTime(runtime).now / 1000),
  ),
  ngxFunction(
    { path: "ngx.update_time", syntax: "ngx.update_time()", summary: "Refreshes the cached time, as yielding does." },
    (runtime) => {
      cachedTime(runtime).update();
      return NONE;
    },
  ),
  ngxFunction(
    { path: "ngx.today", syntax: "text = ngx.today()", summary: "The local date, as `yyyy-mm-dd`." },
    (runtime) => timeTexts(runtime).today,
  ),
  ngxFunction(
    { path: "ngx.localtime", syntax: "text = ngx.localtime()", summary: "The local time, as `yyyy-mm-dd hh:mm:ss`." },
    (runtime) => timeTexts(runtime).localTime,
  ),
  ngxFunction(
    { path: "ngx.utctime", syntax: "text = ngx.utctime()", summary: "The time in UTC, as `yyyy-mm-dd hh:mm:ss`." },
    (runtime) => timeTexts(runtime).utcTime,
  ),
  ngxFunction(
    {
      path: "ngx.cookie_time",
      syntax: "text = ngx.cookie_time(seconds)",
      summary: "A time, as a cookie's expiry date.",
    },
    (_, seconds) => formatCookieDate(checkSeconds(seconds)),
  ),
  ngxFunction(
    { path: "ngx.http_time", syntax: "text = ngx.http_time(seconds)", summary: "A time, as an HTTP header's date." },
    (_, seconds) => formatHttpDate(checkSeconds(seconds)),
  ),
  ngxFunction(
    {
      path: "ngx.parse_http_time",
      syntax: "seconds = ngx.parse_http_time(text)",
      summary: "Reads an HTTP date; nil if it is none.",
    },
    (_, text) => {
      if (typeof text !== "string") throw luaError("string argument only");
      return parseHttpDate(inputText(text));
    },
  ),
];
