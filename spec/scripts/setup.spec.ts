import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, it, vi } from "vitest";
import { findServer, MARIADB, REDIS } from "../../scripts/setup/server-programs.js";
import { folderWith } from "../support/folder.js";
import { startRedis } from "../support/redis.js";

afterEach(() => void vi.unstubAllEnvs());

function pathWith(...programs: string[]) {
  const folder = folderWith(Object.fromEntries(programs.map((name) => [name, "#!/bin/sh\n"])));
  for (const name of programs) chmodSync(join(folder, name), 0o755);
  vi.stubEnv("PATH", folder);
  vi.stubEnv("REDIS_SERVER", "");
  return folder;
}

it("prefers REDIS_SERVER to the PATH, and does not pass over a wrong one", () => {
  const folder = pathWith("redis-server", "mine");
  expect(findServer(REDIS)).toBe("redis-server");
  vi.stubEnv("REDIS_SERVER", join(folder, "mine"));
  expect(findServer(REDIS)).toBe(join(folder, "mine"));
  vi.stubEnv("REDIS_SERVER", "missing");
  expect(() => findServer(REDIS)).toThrow('REDIS_SERVER is "missing", which cannot be run.');
});

it("gives the command that installs a server when it cannot get one", () => {
  const folder = pathWith("dnf");
  expect(() => findServer(REDIS, join(folder, "cache"))).toThrow(/Install it with: sudo dnf install redis$/);
  vi.stubEnv("MARIADB_SERVER", "");
  expect(() => findServer(MARIADB, join(folder, "cache"))).toThrow(
    /^There is no mariadbd[^]*sudo dnf install mariadb$/,
  );
});

it("says why Redis did not start", async () => {
  await expect(startRedis("--no-such-option", "1")).rejects.toThrow(/did not start:[^]*no-such-option/);
});

it("locks no package to a registry's address", () => {
  expect(readFileSync("package-lock.json", "utf8")).not.toContain('"resolved"');
});
