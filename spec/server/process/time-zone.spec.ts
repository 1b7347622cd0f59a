import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { nextTimeOfDay } from "../../../server/core/time.js";
import { localZone } from "../../../runtime/stdlib/index.js";
import { serveConfig } from "./site.js";

const AHEAD = 5.5 * 3600_000;

it("gives every local time in the zone of env TZ", async () => {
  const site = await serveConfig(
    {
      main: "env TZ=IST-5:30; error_log error.log notice;",
      server: `location /t { expires @15h; log_by_lua_block { ngx.log(ngx.WARN, "from a worker") }
        return 200 "$time_iso8601|$time_local|$date_local"; }`,
    },
    [],
    {},
    { TZ: "UTC" },
  );
  const response = await fetch(`${site.url}/t`);
  const [iso, local, long] = (await response.text()).split("|");
  expect([iso.slice(-6), local.slice(-6), long.slice(-4)]).toEqual(["+05:30", " +0530", " IST"]);
  expect(Math.abs(Date.parse(iso) - Date.now())).toBeLessThan(600_000);
  expect(response.headers.get("expires")).toMatch(/ 09:30:00 GMT$/);

  await site.reload({});
  const lines = readFileSync(join(site.cwd, "error.log"), "latin1").split("\n");
  for (const words of ["from a worker", "reloaded"]) {
    const written = Date.parse(`${lines.find((line) => line.includes(words))?.slice(0, 19)} UTC`);
    expect(Math.abs(written - AHEAD - Date.now()), words).toBeLessThan(600_000);
  }
});

it("finds the next time of day by the local date", () => {
  const zone = localZone({ TZ: "EST5" });
  const next = (now: string, hour: number) => new Date(nextTimeOfDay(Date.parse(now) / 1000, hour * 3600, zone) * 1000);
  expect(next("2024-03-09T02:00Z", 22)).toEqual(new Date("2024-03-09T03:00Z"));
  expect(next("2024-03-09T03:00Z", 22)).toEqual(new Date("2024-03-10T03:00Z"));
});
