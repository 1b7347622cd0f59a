import { join } from "node:path";
import { expect, it } from "vitest";
import { runCommand, startCommand } from "../../../support/command.js";
import { folderWith, writeFiles } from "../../../support/folder.js";

it("runs again, with fresh state, when a spec or a module changes or appears", { timeout: 60_000 }, async () => {
  const folder = folderWith({
    "project/spec/a_spec.lua": `package.path = "../far/?.lua;" .. package.path
      it("counts", function() print(require "near", require "far", (ngx.shared.runs:incr("count", 1, 0))) end)`,
    "project/src/near.lua": "return 'near1'",
    "far/far.lua": "return 'far1'",
  });
  const args = ["test", "--watch", "--shdict", "runs 1m"];
  const { printed, child, ended } = startCommand(args, { cwd: join(folder, "project") });
  await printed(/near1\tfar1\t1\n/);
  await printed(/waiting for a change/);

  writeFiles(folder, { "project/src/near.lua": "return 'near2'" });
  await printed(/near2\tfar1\t1\n/);
  writeFiles(folder, { "far/far.lua": "return 'far2'" });
  await printed(/near2\tfar2\t1\n/);
  writeFiles(folder, { "project/.busted": "return {" });
  await printed(/\.busted:1: unexpected symbol/);
  writeFiles(folder, { "project/.busted": `return { default = { output = "TAP" } }` });
  await printed(/ok 1 - counts\n1\.\.1/);

  const spinner = (word: string) => `it("spins", function() print("${word}") io.flush() while true do end end)`;
  writeFiles(folder, { "project/spec/new/b_spec.lua": spinner("first") });
  await printed(/# first/);
  writeFiles(folder, { "project/spec/new/b_spec.lua": spinner("second") });
  await printed(/# second/);

  // The streams close only once the run that spins has ended too.
  child.kill("SIGTERM");
  await ended;
  expect(child.signalCode).toBe("SIGTERM");
});

it("ends at a mistaken option", async () => {
  const { status, stderr } = await runCommand(["test", "--watch", "--timeout", "soon"], { cwd: folderWith() });
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^run-lua: --timeout must be a whole number.*\n$/)]);
});
