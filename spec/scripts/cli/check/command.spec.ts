import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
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

it("prints SARIF, with a rule for each kind and relative URIs", async () => {
  const cwd = folderWith({ "app/ü #1.lua": `\nngx["{0}"]()\ncount = 1` });
  const { stdout, status } = await runCommand(["check", "app", "--sarif"], { cwd });
  const { version, runs } = JSON.parse(stdout);
  const [{ tool, results, originalUriBaseIds }] = runs;
  const at = (startLine: number) => [
    {
      physicalLocation: {
        artifactLocation: { uri: "app/%C3%BC%20%231.lua", uriBaseId: "SRCROOT" },
        region: { startLine },
      },
    },
  ];
  expect([version, status, originalUriBaseIds.SRCROOT.uri]).toEqual(["2.1.0", 1, `${pathToFileURL(cwd)}/`]);
  expect(results).toMatchObject([
    { ruleId: "api", level: "error", locations: at(2), message: { text: expect.stringContaining("ngx.{{0}} is not") } },
    { ruleId: "global", level: "warning", locations: at(3) },
  ]);
  expect(results.map(({ ruleIndex }) => tool.driver.rules[ruleIndex].id)).toEqual(["api", "global"]);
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
  [[".", "--json", "--sarif"], 2, "not both"],
  [["nginx.conf"], 1, "nginx.conf is not a folder"],
  [["."], 1, "there is no Lua file"],
  [["-c", "absent.conf"], 1, "absent.conf"],
])("refuses %j", async (args, expectedStatus, message) => {
  const { status, stdout, stderr } = await runCommand(["check", ...args], { cwd: folderWith({ "nginx.conf": "" }) });
  expect([status, stdout + stderr]).toEqual([expectedStatus, expect.stringContaining(message)]);
});
