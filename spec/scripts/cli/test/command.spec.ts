import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { startRedis } from "../../../support/redis.js";
import { runTests } from "./run.js";

const PASSING = `it("passes", function() end)`;

describe("the report", () => {
  it("shows failures with their place and the user's calls", async () => {
    const { stdout, status } = await runTests({
      "spec/a_spec.lua": PASSING,
      "spec/deep/b_spec.lua": `local function check(value)
        assert.is_true(value)
      end
      describe("größe", function()
        it("fails", function() check(1) end)
        it("throws", function() error({ code = 7 }) end)
      end)`,
      "spec/helper.lua": "error 'not a spec'",
    });
    expect(Buffer.from(stdout.replace(/[\d.]+ s/, "T"), "latin1").toString()).toBe(`\
ok   spec/a_spec.lua (1 passed)
FAIL spec/deep/b_spec.lua (1 failed, 1 error)

FAILED größe fails (spec/deep/b_spec.lua:5)
  spec/deep/b_spec.lua:2: Expected 1 to be true.
    at spec/deep/b_spec.lua:2 in function 'check'
    at spec/deep/b_spec.lua:5

ERROR größe throws (spec/deep/b_spec.lua:6)
  { code = 7 }
    at spec/deep/b_spec.lua:6

1 passed, 1 failed, 1 error in T
`);
    expect(status).toBe(1);
  });

  it.each([
    [{ "a.lua": "" }, [], "no spec files in .: no Lua file's name matches _spec"],
    [{}, ["typo"], "cannot find the spec file or folder typo"],
    [{ "a_spec.lua": PASSING }, ["--filter", "nothing"], "no test was selected in 1 spec file(s)"],
    [{ "a_spec.lua": PASSING }, ["--filter", "[a"], "malformed pattern"],
    [{ "a_spec.lua": PASSING }, ["--helper", "absent.lua"], "cannot open absent.lua"],
    [{ "a_spec.lua": PASSING, ".busted": "return {}" }, ["-r", "ci"], '.busted has no task "ci"'],
    [{ "a_spec.moon": "" }, [], "a_spec.moon is not run"],
  ])("fails when it has nothing to run: %j %j", async (files, args, message) => {
    const { status, stdout, stderr } = await runTests(files, ...args);
    expect(stdout + stderr).toContain(message);
    expect(status).toBe(1);
  });

  it("goes on after a file that does not load, and after an attempt to exit", async () => {
    const { stdout, summary, status } = await runTests({
      "a_spec.lua": "it(",
      "b_spec.lua": "os.exit(0)",
      "c_spec.lua": `it("exits", function() ngx.exit(200) end)
        it("hides it", function() pcall(os.exit, true) end)
        it("stubs it", function() stub(ngx, "exit") ngx.exit(403) assert.stub(ngx.exit).called_with(403) end)`,
    });
    expect(stdout).toContain("a_spec.lua:1: unexpected symbol near '<eof>'");
    expect(stdout).toContain('b_spec.lua:1: os.exit would end the test run: use stub(os, "exit")');
    expect(stdout).toContain("c_spec.lua:1: ngx.exit would end the test run");
    expect([summary, status]).toEqual(["1 passed, 4 errors", 1]);
  });
});

describe("selection", () => {
  const files = {
    "a_spec.lua": `
      describe("db #slow", function() it("reads", function() end) it("writes #flaky", function() end) end)
      describe("cache", function() it("reads #fast", function() end) end)`,
    "b_test.lua": PASSING,
  };
  it.each([
    [
      ["-t", "slow,fast", "--exclude-tags=flaky"],
      ["db #slow reads", "cache reads #fast"],
    ],
    [["--filter", "^db.*s", "--filter-out", "reads"], ["db #slow writes #flaky"]],
    [["--pattern", "_%a+", "--exclude-pattern", "^a"], ["passes"]],
  ])("%j", async (args, names) => {
    const { stdout, status } = await runTests(files, "--list", ...args);
    expect([stdout.match(/(?<=:\d+: ).*/g), status]).toEqual([names, 0]);
  });

  it("reads .busted, where the command line is silent", async () => {
    const { stderr, summary } = await runTests(
      {
        ".busted": `return {
          _all = { lpath = "lib/?.lua", helper = "prepare", repeats = 2 },
          unit = { ROOT = { "t" }, tags = "none", ["keep-going"] = false },
        }`,
        "lib/prepare.lua": "_G.prepared = true",
        "t/a_spec.lua": `it("#a", function() assert(prepared) end) it("#a", error) it("#a", error)`,
        "spec/b_spec.lua": "error 'not in ROOT'",
      },
      ...["--run=unit", "--tags=a"],
    );
    expect(stderr).toBe('run-lua: the option "repeats" of .busted is not supported, and has no effect\n');
    expect(summary).toBe("1 passed, 1 error");
  });

  it("shuffles by the seed", async () => {
    const spec = { "a_spec.lua": "for n = 1, 9 do it(n, function() print(n) end) end" };
    const order = async (seed: string) => (await runTests(spec, "--shuffle", "--seed", seed)).printed.slice(1).join("");
    const [first, again, other] = await Promise.all(["1", "1", "2"].map(order));
    expect([[...first].sort().join(""), again]).toEqual(["123456789", first]);
    expect(other).not.toBe(first);
  });
});

describe("the real ngx", () => {
  it("keeps sockets and threads from setup, and does not wait for leftovers", async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const { stdout, summary } = await runTests({
      "a_spec.lua": `
        local red, sleeper
        setup(function()
          red = require("resty.redis"):new()
          assert(red:connect("127.0.0.1", ${redis.port}))
          sleeper = ngx.thread.spawn(function() ngx.sleep(0.01) return "woke" end)
          ngx.thread.spawn(ngx.sleep, 3600)
        end)
        before_each(function() assert(red:incr("tests")) end)
        it("waits", function() assert.same({ true, "woke" }, { ngx.thread.wait(sleeper) }) end)
        it("reads", function() assert.has_no.errors(function() assert.equal("2", red:get("tests")) end) end)`,
    });
    expect(summary, stdout).toBe("2 passed");
  });

  it("captures handlers, and measures their coverage", async () => {
    const { stdout, summary, folder } = await runTests(
      {
        "app/sign.lua": `local function sign(number)
            if number < 0 then
              ngx.log(ngx.INFO, "negative")
              return "-"
            end
            return "+"
          end
          ngx.say(sign(tonumber(ngx.var.arg_n)))
          ngx.exit(200)`,
        "app/unused.lua": "-- never captured\nngx.say(1)",
        "spec/a_spec.lua": `for n = 1, 2 do
          it("signs", function() assert.equal("+\\n", ngx.location.capture("/sign?n=" .. n).body) end)
        end`,
      },
      ...["--handlers", "app", "--coverage"],
    );
    expect(summary, stdout).toBe("2 passed");
    expect(stdout).toContain(`
File            Lines  Covered  Missed
app/sign.lua      4/6    66.6%  3-4
app/unused.lua    0/1     0.0%  2
Total             4/7    57.1%
`);
    expect(readFileSync(join(folder, "lcov.info"), "utf8").replaceAll("\n", " ")).toBe(
      "TN: SF:app/sign.lua DA:2,2 DA:3,0 DA:4,0 DA:6,2 DA:8,2 DA:9,2 LF:6 LH:4 end_of_record " +
        "TN: SF:app/unused.lua DA:2,0 LF:1 LH:0 end_of_record ",
    );
  });

  it("runs a configuration's init phase, and stops at an exit that it cannot trap", async () => {
    const { stdout, summary } = await runTests(
      {
        "nginx.conf": `lua_shared_dict cache 1m; init_by_lua_block { require "early" }`,
        "early.lua": `ngx.shared.cache:set("a", 1)\nreturn { exit = ngx.exit }`,
        "a_spec.lua": `it("reads", function() assert.equal(1, ngx.shared.cache:get("a")) end)
          it("exits", function() require("early").exit(200) end)`,
      },
      ...["-c", "nginx.conf", "--lcov", "out/lcov"],
    );
    expect(summary).toBe("1 passed, 1 error");
    expect(stdout).toContain("ERROR exits (a_spec.lua:2)\n  It ended the request that runs the specs.");
    expect(stdout).toMatch(/^early.lua +2\/2 /m);
  });

  it("names the test that waits for ever", async () => {
    const { stdout, status } = await runTests({
      "a_spec.lua": `local js = require "js"
        it("hangs", function() js.await(js.new(js.global.Promise, function() end)) end)`,
    });
    expect(stdout).toContain("ERROR hangs (a_spec.lua:2)\n  It waits for something that can no longer happen.");
    expect(status).toBe(1);
  });

  it("names the test that ran away", async () => {
    const { stdout, status } = await runTests(
      { "a_spec.lua": `it("spins", function() while true do end end)` },
      "--max-cpu=500",
    );
    expect(stdout).toMatch(/ERROR spins \(a_spec.lua:1\)\n[^]*The remaining tests were not run/);
    expect(status).toBe(1);
  });
});
