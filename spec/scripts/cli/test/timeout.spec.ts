import { expect, it } from "vitest";
import { runTests } from "./run.js";

const FOR_EVER = "while true do end";

/** Each stands at its second line. */
const STUCK = {
  waits: `\nngx.sleep(60)`,
  "catches and waits again": `\npcall(ngx.sleep, 60)\nngx.sleep(60)`,
  polls: `\nwhile true do pcall(ngx.sleep, 0.001) end`,
  "waits in a coroutine": `coroutine.wrap(function()\nngx.sleep(60)\nend)()`,
  "awaits nothing": `local js = require "js"\njs.await(js.new(js.global.Promise, function() end))`,
  "captures a sleeper": `\nngx.location.capture("/sleep")`,
  spins: `\n${FOR_EVER}`,
  "spins under pcall": `while true do pcall(function()\n${FOR_EVER}\nend) end`,
  "expects an error": `assert.has_error(function()\n${FOR_EVER}\nend)`,
  "spins in a thread": `ngx.thread.spawn(function()\n${FOR_EVER}\nend)`,
  "spins in a timer": `ngx.timer.at(0, function()\n${FOR_EVER}\nend) ngx.sleep(60)`,
};

async function report(files: Record<string, string>, ...args: string[]) {
  const { stdout, stderr } = await runTests(files, "-o", "json", "--timeout", "400", ...args);
  const { successes, errors } = JSON.parse(stdout);
  const firstLines = errors.map(({ name, message }) => [name, message.split("\n")[0]]);
  return { passed: successes.map(({ name }) => name), errors: Object.fromEntries(firstLines), stderr };
}

it("stops what waits or spins, names the line, and goes on", { timeout: 60_000 }, async () => {
  const names = Object.keys(STUCK);
  const specs = Object.entries(STUCK).map(([name, body], index) => [
    `spec/${index}_spec.lua`,
    `it("${name}", function() finally(function() print("tidied") end) ${body} end)`,
  ]);
  const { passed, errors, stderr } = await report(
    {
      ...Object.fromEntries(specs),
      "spec/capture_spec.lua": `it("captures a spinner", function() ngx.location.capture("/spin") end)`,
      "spec/last_spec.lua": `it("still captures", function() assert.equal("ok", ngx.location.capture("/ok").body) end)`,
      "app/sleep.lua": "ngx.sleep(60)",
      "app/spin.lua": FOR_EVER,
      "app/ok.lua": "ngx.print 'ok'",
    },
    ...["--handlers", "app"],
  );
  expect(errors).toEqual({
    ...Object.fromEntries(names.map((name, index) => [name, `spec/${index}_spec.lua:2: timed out after 400 ms`])),
    "captures a spinner": expect.stringContaining("app/spin.lua:1: timed out"),
  });
  expect([passed, stderr.match(/tidied/g).length]).toEqual([["still captures"], names.length]);
});

it("limits hooks, spares other threads, and fails a test that blocked for too long", async () => {
  const { passed, errors } = await report({
    "a_spec.lua": `local beats = 0
      setup(function() ngx.thread.spawn(function() while true do beats = beats + 1 ngx.sleep(0.001) end end) end)
      describe("a", function() before_each(function() ngx.sleep(60) end) it("test", function() end) end)
      it("blocks", function() os.execute("sleep 0.5") end)
      it("has its thread", function() local before = beats repeat ngx.sleep(0.001) until beats > before end)`,
  });
  expect(errors).toEqual({
    "a test (before_each)": "a_spec.lua:3: timed out after 400 ms",
    blocks: expect.stringContaining("timed out after 400 ms"),
  });
  expect(passed).toEqual(["has its thread"]);
});
