import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, it } from "vitest";
import { runCommand, startCommand } from "../../../support/command.js";
import { type Files, folderWith } from "../../../support/folder.js";
import { burn, hottest, readProfile } from "./profiles.js";

const PROFILE = ["--profile", "out.cpuprofile"];
const MAIN = "(main chunk)@a.lua:1";

async function profile(source: string, { env = {}, files = {} as Files } = {}) {
  const cwd = folderWith({ "a.lua": source, ...files });
  const result = await runCommand([...PROFILE, "a.lua"], { cwd, env });
  return { ...result, ...readProfile(cwd), cwd };
}

describe("a script's profile", () => {
  it.each([
    ["compiled", {}],
    ["interpreted", { NODE_OPTIONS: "--disallow-code-generation-from-strings" }],
  ])("puts a slow function first when it is %s", async (_, env) => {
    const {
      status,
      stdout,
      stderr,
      stacks,
      profile: file,
      cwd,
    } = await profile(
      `local function quick() ${burn(10)} end
       local function slow() ${burn(300)} end
       quick() slow() print("done")`,
      { env },
    );
    expect([status, stdout]).toEqual([0, "done\n"]);
    expect(stacks[0]).toBe(`${MAIN} > slow@a.lua:2`);
    expect(hottest(stderr)[0]).toBe("slow  a.lua:2");
    expect(file.nodes.map(({ callFrame }) => callFrame.url)).toContain(pathToFileURL(join(cwd, "a.lua")).href);
  });

  it("weighs functions that have no loop and no call by their time, not by how often they run", async () => {
    const { stacks } = await profile(
      `local function light(x) return x + 1 end
       local function heavy(x) return ${Array.from({ length: 40 }, (_, i) => `x ^ 1.${i + 1}`).join(" + ")} end
       local sum = 0
       for i = 1, 1e5 do sum = sum + light(i) + light(i) + light(i) + heavy(i) end`,
    );
    expect(stacks[0]).toBe(`${MAIN} > heavy@a.lua:2`);
  });

  it("names functions as their definitions do, and prints ten", async () => {
    const definitions = [
      ["function global()", "global"],
      ["local assigned = function()", "assigned"],
      ["function M.field()", "M.field"],
      ["function M:method()", "M:method"],
      ["function M.inner.deep()", "inner.deep"],
      ['M["é\\27"] = function()', "M.é\x1b"],
      ["later = function()", "later"],
    ];
    const { stacks, stderr } = await profile(
      `local M, later = { inner = {} }
       ${definitions.map(([head]) => `${head} ${burn(head.includes("é") ? 150 : 40)} end`).join("\n")}
       local t = { entry = function() ${burn(40)} end, function() ${burn(40)} end }
       global() assigned() M.field() M:method() M.inner.deep() M["é\\27"]() later() t.entry() t[1]()
       assert(loadstring([[${burn(40)}]], "=label"))()
       ${burn(40)}`,
    );
    const expected = [...definitions.map(([, name], at) => `${name}@a.lua:${at + 2}`), "entry@a.lua:9"];
    expected.push("(anonymous)@a.lua:9", "(main chunk)@label:1");
    expect(stacks).toEqual(expect.arrayContaining(expected.map((name) => `${MAIN} > ${name}`)));
    expect(hottest(stderr)).toHaveLength(10);
    expect(hottest(stderr)).toContain(Buffer.from("M.é?  a.lua:7").toString("latin1"));
  });

  it.each([
    ["ngx.md5", "ngx.md5(text)"],
    ["ngx.re.find", "ngx.re.find(text, [[(a|b)+\\d]])"],
    ["cjson.decode", "helper.decode(json)"],
    ["sha256:update", "require('resty.sha256'):new():update(text)"],
    ["string.upper", "text:upper()"],
    ["gmatch iterator", "for _ in text:gmatch('%s+%d') do end"],
  ])("gives a long call of %s to that function", async (name, statement) => {
    const { stacks } = await profile(
      `local helper, text, json = require "helper", ("a "):rep(2e5), "[" .. ("[1],"):rep(3e4) .. "1]"
       local function work() local stop = os.clock() + 0.3 repeat ${statement} until os.clock() > stop end
       work()`,
      { files: { "helper.lua": "return { decode = require('cjson').decode }" } },
    );
    expect(stacks[0]).toBe(`${MAIN} > work@a.lua:2 > ${name}`);
  });

  it("counts waiting as idle, and keeps the callers across a wait, a yield and a protected call", async () => {
    const { times, stacks } = await profile(
      `local function after() ${burn(150)} end
       local function body() coroutine.yield() ngx.sleep(0.5) after() end
       local co = coroutine.create(body)
       coroutine.resume(co)
       local function outer() assert(coroutine.resume(co)) end
       assert(pcall(outer))`,
    );
    expect(stacks[0]).toBe(`${MAIN} > pcall > outer@a.lua:5 > coroutine.resume > body@a.lua:2 > after@a.lua:1`);
    expect(times.get("(idle)")).toBeGreaterThan(300);
    const waiting = stacks.filter((stack) => /(body@a.lua:2|ngx.sleep)$/.test(stack));
    expect(waiting.reduce((sum, stack) => sum + times.get(stack), 0)).toBeLessThan(250);
  });

  it("counts a call that blocks the worker in full", async () => {
    const { times } = await profile(`os.execute("sleep 0.4")`);
    expect(times.get(`${MAIN} > os.execute`)).toBeGreaterThan(200);
  });

  it("covers light threads, timers and the threads of ngx.run_worker_thread", async () => {
    const { stacks } = await profile(
      `local function spawned() ngx.sleep(0.001) ${burn(50)} end
       local function timer() ${burn(50)} end
       ngx.timer.at(0, timer)
       ngx.thread.wait(ngx.thread.spawn(spawned))
       assert(ngx.run_worker_thread("default", "job", "run"))`,
      { files: { "job.lua": `return { run = function() ${burn(50)} end }` } },
    );
    expect(stacks).toEqual(expect.arrayContaining(["spawned@a.lua:1", "timer@a.lua:2", "run@job.lua:1"]));
  });

  it("keeps the innermost 200 calls of a deep stack, and does not change what runs", async () => {
    const { stdout, stacks } = await profile(
      `local function down(n) if n == 0 then ${burn(200)} return 0 end return 1 + down(n - 1) end
       local callable = setmetatable({}, { __call = function(self, n) return n == 0 or self(n - 1) end })
       print(down(5000), callable(500), select(2, pcall(string.rep)), tostring(print):match("builtin"))`,
    );
    expect(stdout).toBe("5000\ttrue\tbad argument #1 to '?' (string expected, got no value)\tbuiltin\n");
    expect(stacks[0]).toBe(`(outer calls)${" > down@a.lua:1".repeat(200)}`);
  });

  it.each([
    ["an error", "error('planted')", 1],
    ["os.exit", "os.exit(7)", 7],
  ])("is written after %s", async (_, ending, expected) => {
    const { status, stderr, stacks } = await profile(`local function slow() ${burn(150)} end slow() ${ending}`);
    expect([status, stacks[0], hottest(stderr)[0]]).toEqual([expected, `${MAIN} > slow@a.lua:1`, "slow  a.lua:1"]);
  });

  it.each(["while true do end", "io.read()", "ngx.sleep(1000)"])("is written when Ctrl-C ends `%s`", async (ending) => {
    const cwd = folderWith({
      "a.lua": `local function slow() ${burn(100)} io.stderr:write("ready") ${ending} end slow()`,
    });
    const { child, printed, ended } = startCommand([...PROFILE, "--max-cpu", "20000", "a.lua"], { cwd });
    await printed(/ready/);
    // Under npm it arrives twice.
    child.kill("SIGINT");
    setTimeout(() => child.kill("SIGINT"), 2);
    const { stderr } = await ended;
    expect([child.signalCode, hottest(stderr)[0]]).toEqual(["SIGINT", "slow  a.lua:1"]);
    expect(readProfile(cwd).stacks[0]).toBe(`${MAIN} > slow@a.lua:1`);
  });

  it.each([
    ["gone/out", 1, "cannot write the profile to gone/out: No such file or directory"],
    ["a.lua/out", 1, "cannot write the profile to a.lua/out: Not a directory"],
    [".", 1, "cannot write the profile to .: Is a directory"],
    ["a.lua", 2, "--profile would overwrite a.lua"],
    ["", 2, "--profile needs the name of a file"],
  ])("refuses the file %j before anything runs", async (file, status, message) => {
    const cwd = folderWith({ "a.lua": "print('ran')" });
    const result = await runCommand(["--profile", file, "a.lua"], { cwd });
    expect(result).toEqual({ status, stdout: "", stderr: expect.stringContaining(`run-lua: ${message}`) });
    expect(readFileSync(join(cwd, "a.lua"), "utf8")).toBe("print('ran')");
  });

  it("goes where it was named though the script changes its folder, and fails if that is gone", async () => {
    const cwd = folderWith({ "sub/kept": "", "going/kept": "" });
    await runCommand([...PROFILE, "-e", "require('lfs').chdir('sub')"], { cwd });
    expect(existsSync(join(cwd, "out.cpuprofile"))).toBe(true);

    const source = `${burn(50)} os.remove("going/kept") os.remove("going")`;
    const { status, stderr } = await runCommand(["--profile", "going/out", "-e", source], { cwd });
    expect([status, stderr]).toEqual([1, expect.stringContaining("cannot write the profile to going/out: No such")]);
    expect(hottest(stderr)).toContain("(main chunk)  (command line):1");
  });
});

it("profiles specs, and the handlers that they capture", async () => {
  const cwd = folderWith({
    "app/page.lua": `local function render() ${burn(400)} end render() ngx.say("ok")`,
    "spec/page_spec.lua": `it("answers", function() assert.equal("ok\\n", ngx.location.capture("/page").body) end)`,
  });
  const { status, stdout, stderr } = await runCommand(["test", "--handlers", "app", "-o", "TAP", ...PROFILE], { cwd });
  expect([status, stdout]).toEqual([0, expect.stringContaining("ok 1")]);
  expect(hottest(stderr)[0]).toBe("render  app/page.lua:1");
  expect(readProfile(cwd).stacks[0]).toBe("(main chunk)@page.lua:1 > render@page.lua:1");
});
