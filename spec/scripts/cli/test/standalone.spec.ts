import { expect, it } from "vitest";
import { runCommand } from "../../../support/command.js";
import { folderWith } from "../../../support/folder.js";

const FILES = {
  "spec/a_spec.lua": `
    require "busted.runner"()
    it("captures", function() ngx.sleep(0.001) assert.equal("hi", ngx.location.capture("/hi").body) end)
    it("fails #bad", function() assert.is_true(false) end)`,
  "spec/b_spec.lua": `it("is prepared", function() assert.is_true(_G.prepared) end)`,
  "runner.lua": `_G.prepared = true require "busted.runner" { standalone = false } print "never"`,
  "output.lua": `require "busted.runner" { output = "TAP" }`,
  "app/hi.lua": `ngx.print "hi"`,
};

async function run(...args: string[]) {
  const { status, stdout, stderr } = await runCommand(["--handlers", "app", ...args], { cwd: folderWith(FILES) });
  return [status, /^(.*) in [\d.]+ s\n$/m.exec(stdout)?.[1] ?? stderr.split("\n")[0]];
}

it("runs a spec by itself, with the options after its name", async () => {
  expect(await run("spec/a_spec.lua")).toEqual([1, "1 passed, 1 failed"]);
  expect(await run("spec/a_spec.lua", "--exclude-tags", "bad")).toEqual([0, "1 passed"]);
});

it("lets a script prepare and start the runner", async () => {
  expect(await run("runner.lua")).toEqual([1, "2 passed, 1 failed"]);
  expect(await run("runner.lua", "spec/b_spec.lua")).toEqual([0, "1 passed"]);
});

it.each([
  [["spec/a_spec.lua", "-I", "lib"], 2, "--include must come before the script's name"],
  [["spec/a_spec.lua", "spec"], 2, 'a spec that runs by itself takes no "spec"'],
  [["output.lua"], 1, 'option "output" is not supported'],
  [["-e", 'require "busted.runner"()'], 1, "only a file can run by itself"],
])("refuses %j", async (args, status, message) => {
  expect(await run(...args)).toEqual([status, expect.stringContaining(message)]);
});
