import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { runCommand } from "../../../support/command.js";
import { folderWith } from "../../../support/folder.js";

it("prints each finding with what to do, or JSON, and runs nothing", async () => {
  const cwd = folderWith({ "app/a.lua": `io.open("ran", "w")\nngx.sya()\nngx["\\27\\n"]()` });
  const { stdout, status } = await runCommand(["check", "app"], { cwd });
  expect(stdout).toMatch(
    /^app\/a.lua:2: error: ngx.sya is not part of the ngx API\n {4}write ngx.say, if that was meant\n/,
  );
  expect(stdout).toContain("app/a.lua:3: error: ngx.\\x1b\\x0a is not");
  expect(stdout).toContain("2 errors and 0 warnings in 1 piece of Lua.");
  expect([status, existsSync(join(cwd, "ran"))]).toEqual([1, false]);

  const report = JSON.parse((await runCommand(["check", "app", "--json"], { cwd })).stdout);
  expect(report).toMatchObject({ checked: 1, errors: 2, warnings: 0 });
  expect(report.findings[0]).toMatchObject({ file: "app/a.lua", line: 2, severity: "error", kind: "api" });
});

it("fails on a warning only with --strict", async () => {
  const cwd = folderWith({ "a.lua": `pcall(require, "jit.dump") require "b"`, "lib/vendor/b.lua": "" });
  const statusOf = async (...args: string[]) =>
    (await runCommand(["check", ".", "-I", "lib/vendor", ...args], { cwd })).status;
  expect([await statusOf(), await statusOf("--strict")]).toEqual([0, 1]);
});

it("finds nothing wrong with the examples", async () => {
  const examples = fileURLToPath(new URL("../../../../scripts/examples", import.meta.url));
  expect((await runCommand(["check", examples])).stdout).toMatch(/^No problems in \d+ pieces of Lua/);
});

it.each([
  [[], 2, "check needs one folder, or -c nginx.conf"],
  [["nginx.conf"], 1, "nginx.conf is not a folder"],
  [["."], 1, "there is no Lua file"],
  [["-c", "absent.conf"], 1, "absent.conf"],
])("refuses %j", async (args, expectedStatus, message) => {
  const { status, stdout, stderr } = await runCommand(["check", ...args], { cwd: folderWith({ "nginx.conf": "" }) });
  expect([status, stdout + stderr]).toEqual([expectedStatus, expect.stringContaining(message)]);
});
