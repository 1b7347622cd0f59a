import { expect, it, vi } from "vitest";
import { localOffset } from "../../../runtime/stdlib/index.js";
import { luaEvaluator } from "../../support/evaluate.js";
import { folderWith } from "../../support/folder.js";
import { run } from "./harness.js";

// The expected values are those of LuaJIT on glibc.

const WINTER = 1700000000;
const SUMMER = 1720000000;
const BERLIN_RULE = "CET-1CEST,M3.5.0,M10.5.0/3";

it.each([
  ["Asia/Shanghai", WINTER, "2023-11-15 06:13:20 +0800 CST false"],
  [":America/New_York", SUMMER, "2024-07-03 05:46:40 -0400 EDT true"],
  ["America/New_York", -800000000, "1944-08-25 13:46:40 -0400 EWT true"],
  ["America/New_York", 4118000000, "2100-06-29 20:53:20 -0400 EDT true"],
  ["Europe/Moscow", 1340000000, "2012-06-18 10:13:20 +0400 MSK false"],
  ["Australia/Lord_Howe", WINTER, "2023-11-15 09:13:20 +1100 +11 true"],
  ["/usr/share/zoneinfo/Asia/Kolkata", WINTER, "2023-11-15 03:43:20 +0530 IST false"],
  ["CST-8", WINTER, "2023-11-15 06:13:20 +0800 CST false"],
  ["GMT+8", WINTER, "2023-11-14 14:13:20 -0800 GMT false"],
  ["<+0545>-5:45", WINTER, "2023-11-15 03:58:20 +0545 +0545 false"],
  [BERLIN_RULE, 1711846799, "2024-03-31 01:59:59 +0100 CET false"],
  [BERLIN_RULE, 1711846800, "2024-03-31 03:00:00 +0200 CEST true"],
  [BERLIN_RULE, 1729990799, "2024-10-27 02:59:59 +0200 CEST true"],
  [BERLIN_RULE, 1729990800, "2024-10-27 02:00:00 +0100 CET false"],
  ["NZST-12NZDT,M9.5.0,M4.1.0/3", WINTER, "2023-11-15 11:13:20 +1300 NZDT true"],
  ["AAA0BBB,J60/0,J300", 1709208000, "2024-02-29 12:00:00 +0000 AAA false"],
  ["AAA0BBB,59/0,300", 1709208000, "2024-02-29 13:00:00 +0100 BBB true"],
  ["AAA5BBB", SUMMER, "2024-07-03 05:46:40 -0400 BBB true"],
  ["", WINTER, "2023-11-14 22:13:20 +0000 UTC false"],
  ["Nowhere/City", WINTER, "2023-11-14 22:13:20 +0000 Nowhere false"],
])("TZ=%s at %i is %s", (TZ, time, expected) => {
  const code = `local date = os.date("*t", ${time}) return os.date("%F %T %z %Z", ${time}), date.isdst, os.time(date)`;
  expect(run(code, { environment: { TZ } })).toBe(`${expected} ${time}`);
});

it("takes isdst to say which clock a time is on", () => {
  const noon = (month, isdst) => `os.time { year = 2024, month = ${month}, day = 1, isdst = ${isdst} }`;
  const code = `return ${noon(1, true)} - ${noon(1, "nil")}, ${noon(7, false)} - ${noon(7, "nil")}`;
  expect(run(code, { environment: { TZ: "Europe/Berlin" } })).toBe("-3600 3600");
  expect(run(code, { environment: { TZ: "CST-8" } })).toBe("-3600 0");
});

it.each([
  ["no zone files", {}],
  ["a damaged file", { "Europe/Berlin": "TZif2" }],
])("uses Node's zones on a system with %s", (_name, files) => {
  const environment = { TZ: "Europe/Berlin", TZDIR: folderWith(files) };
  const code = `return os.date("%H %z %Z", ${SUMMER}), os.date("*t", ${SUMMER}).isdst, os.date("%H", ${WINTER})`;
  expect(run(code, { environment })).toBe("11 +0200 +0200 true 23");
});

it("gives each runtime its own zone, and leaves the application's alone", () => {
  const before = [process.env.TZ, new Date(0).toString()];
  const [east, west] = ["Asia/Tokyo", "PST8"].map((TZ) => luaEvaluator("", { environment: { TZ } }));
  expect(east.evaluate("ngx.localtime(), ngx.today()")).toEqual(["2024-03-01 08:59:58", "2024-03-01"]);
  expect(west.evaluate("ngx.localtime(), ngx.utctime()")).toEqual(["2024-02-29 15:59:58", "2024-02-29 23:59:58"]);
  expect([process.env.TZ, new Date(0).toString()]).toEqual(before);
});

it("takes the process's TZ when the environment has none", ({ onTestFinished }) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("TZ", "CST-8");
  expect([localOffset({}, 0), localOffset(undefined, 0), localOffset({ TZ: "EST5" }, 0)]).toEqual([
    28800, 28800, -18000,
  ]);
});
