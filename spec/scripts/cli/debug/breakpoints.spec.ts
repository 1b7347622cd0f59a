import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { debug, debugScript, lines, openEditor } from "./editor.js";

test("a breakpoint moves to the next line with code, or says why it cannot be set", async () => {
  const editor = openEditor({
    "main.lua": lines("-- top", "local function f()", "", "  return 1", "end", "f()", "-- bottom"),
    "broken.lua": lines("local x = 1", "local = 2"),
    "site.inc": lines("location / {", "  content_by_lua_block {", "", "    ngx.say(1)", "  }", "  gzip on;", "}"),
    "lone.inc": lines("", "content_by_lua_block {", "  ngx.say(1)", "}"),
    tool: lines("#!/usr/bin/env run-lua", "print(1)"),
  });
  await editor.initializeRequest();
  const place = async (...args: Parameters<typeof editor.breakAt>) =>
    (await editor.breakAt(...args)).map(({ verified, line, message }) => (verified ? line : message));
  expect(await place("main.lua", 1, 3, 5, 7)).toEqual([4, 4, 6, "there is no code on this line or after it"]);
  expect(await place("site.inc", 2, 4, 6)).toEqual([4, 4, "the line is in no Lua block"]);
  expect(await place("lone.inc", 2)).toEqual([3]);
  expect(await place("tool", 1)).toEqual([2]);
  expect(await place("broken.lua", 1)).toEqual([expect.stringMatching(/^broken.lua:2: .*near '='/)]);
  expect(await place("gone.lua", 1)).toEqual([expect.stringContaining("No such file")]);
  expect(
    await place(
      "main.lua",
      { line: 6, condition: "x ==" },
      { line: 6, hitCondition: "x" },
      { line: 6, logMessage: "{" },
    ),
  ).toEqual([
    expect.stringContaining("unexpected symbol"),
    'a hit count is like 5, >= 5 or % 5, not "x"',
    "the log message has a { with no }",
  ]);
});

test("every line that takes a breakpoint is hit once each time that it runs", async () => {
  const source = lines(
    "local function sum(...)",
    "  local total = 0",
    "  for _, n in ipairs({ ... }) do",
    "    total = total + n",
    "  end",
    "  return math.max(",
    "    total,",
    "    0)",
    "end",
    "local n = sum(",
    "  1,",
    "  2)",
    "while true do",
    "  n = n - 1",
    "  if n < 2 then",
    "    n = 0",
    "    break",
    "  end",
    "end",
    "for i = 1, 2 do n = i end",
  );
  const points = [2, 4, 6, 7, 10, 11, 14, 16, 17, 20].map((line) => ({ line, logMessage: `${line}` }));
  const editor = await debugScript(source, points);
  expect(await editor.exited()).toBe(0);
  expect(editor.output.console.trim().replaceAll("\n", " ")).toBe("10 11 2 4 4 6 7 14 14 16 17 20 20 20");
});

test("conditions, hit counts and log points", async () => {
  const editor = await debugScript(
    lines("for i = 1, 9 do", "  local a = i", "  local b = i", "  local c = i", "end", "return"),
    [
      { line: 2, condition: "i > 2", hitCondition: "% 3" },
      { line: 3, hitCondition: "1", logMessage: "i is {i}, {'é}'} in {{ i, k = 'v' }} {nothing.x}" },
      { line: 4, hitCondition: "9" },
      { line: 6, condition: "nothing.x" },
    ],
  );
  expect([await editor.stopped(), await editor.value("i")]).toEqual(["breakpoint main.lua:2", "5"]);
  expect([await editor.go("continue"), await editor.value("i")]).toEqual(["breakpoint main.lua:2", "8"]);
  expect([await editor.go("continue"), await editor.value("i")]).toEqual(["breakpoint main.lua:4", "9"]);
  expect(await editor.go("continue")).toBe("breakpoint main.lua:6");
  const failure = "attempt to index global 'nothing' (a nil value)";
  expect(editor.output.console).toBe(
    lines(`i is 1, é} in {1, k = "v"} <${failure}>`, `The condition of the breakpoint at line 6 failed: ${failure}`),
  );
});

test("a module that is loaded later is found by any path, and shown by the editor's", async () => {
  const editor = openEditor({
    "main.lua": lines("ngx.sleep(0.001)", "require('größe').f()"),
    "lib/größe.lua": lines("return { f = function()", "  local x = 1", "end }"),
  });
  symlinkSync("lib", join(editor.folder, "link"));
  await editor.begin({ program: "main.lua", runtimeArgs: ["-I", "lib"] }, { "link/größe.lua": [2] });
  expect(await editor.stopped()).toBe("breakpoint link/größe.lua:2");
  expect(await editor.stackOf()).toEqual(["f link/größe.lua:2", "main chunk main.lua:2"]);
});

test("a breakpoint can be set and removed while hot code runs, and a busy loop can be paused", async () => {
  const editor = await debugScript(
    lines(
      "local function double(n)",
      "  return n * 2",
      "end",
      "local n = 0",
      "while not done do",
      "  n = n + 1",
      "  if double(n) == 40000 then print('hot') end",
      "end",
      "while not over do end",
    ),
  );
  await editor.printed(/hot/);
  const [{ id }] = await editor.breakAt("main.lua", 2);
  expect(await editor.stopped()).toBe("breakpoint main.lua:2");
  expect(editor.stopEvent.hitBreakpointIds).toEqual([id]);
  expect(await editor.value("n >= 20000")).toBe("true");
  await editor.breakAt("main.lua", 9);
  await editor.value("done = true");
  expect(await editor.go("continue")).toBe("breakpoint main.lua:9");
  await editor.breakAt("main.lua");
  await editor.resume();
  await expect(editor.value("1")).rejects.toThrow("the program is running: pause it first");
  expect(await editor.go("pause")).toBe("pause main.lua:9");
  await editor.value("over = true");
  expect(await editor.finish()).toBe(0);
});

test("the program's own debug hook and the debugger both hear of lines", async () => {
  const editor = await debugScript(
    lines(
      "local seen = {}",
      "debug.sethook(function(_, line) seen[#seen + 1] = line end, 'l')",
      "local a = 1",
      "debug.sethook()",
      "print(table.concat(seen, ' '), (debug.gethook()))",
    ),
    [3, 5],
  );
  expect([await editor.stopped(), await editor.value("1 + 1")]).toEqual(["breakpoint main.lua:3", "2"]);
  expect(await editor.go("continue")).toBe("breakpoint main.lua:5");
  await editor.finish();
  expect(editor.output.stdout).toBe("3 4\tnil\n");
});

const FAILING = lines(
  "local function fail(what)",
  "  error(what)",
  "end",
  "pcall(function() ngx.sleep(0.001) fail('in pcall') end)",
  "coroutine.resume(coroutine.create(fail), { code = 7 })",
  "coroutine.wrap(function()",
  "  local t = { name = 'wrapped' }",
  "  return t.missing.field",
  "end)()",
);

test("an uncaught error stops where it was raised, with its locals", async () => {
  const editor = await debugScript(FAILING);
  expect(await editor.stopped()).toBe("exception main.lua:8");
  expect(await editor.stackOf()).toEqual(["function <main.lua:6> main.lua:8", "main chunk main.lua:9"]);
  expect(await editor.value("t.name")).toBe('"wrapped"');
  expect((await editor.exceptionInfoRequest({ threadId: editor.threadId })).body).toMatchObject({
    description: expect.stringContaining("main.lua:8: attempt to index field 'missing'"),
    breakMode: "unhandled",
  });
  expect(await editor.finish()).toBe(1);
  expect(editor.output.stderr).toContain("attempt to index field 'missing'");
});

test("the filter for all errors stops once at each, and no filter at none", async () => {
  const editor = await debugScript(FAILING, [], ["all", "uncaught"]);
  expect([await editor.stopped(), await editor.value("what")]).toEqual(["exception main.lua:2", '"in pcall"']);
  expect(await editor.value("pcall(error, 'while stopped')")).toBe('false, "while stopped"');
  expect([await editor.go("continue"), editor.stopEvent.text]).toEqual(["exception main.lua:2", "{code = 7}"]);
  expect(await editor.go("continue")).toBe("exception main.lua:8");
  expect(await editor.finish()).toBe(1);
  expect(await (await debugScript(FAILING, [], [])).exited()).toBe(1);
});

test("a stack overflow stops with a stack that is read in pages", async () => {
  const editor = await debug(
    { "main.lua": "local function f(n) return 1 + f(n + 1) end f(1)" },
    { program: "main.lua" },
  );
  await editor.stopped();
  const { body } = await editor.stackTraceRequest({
    threadId: editor.threadId,
    startFrame: editor.frames.length - 3,
    levels: 2,
  });
  expect(body.totalFrames).toBeGreaterThan(10_000);
  expect(await Promise.all(body.stackFrames.map(({ id }) => editor.value("n", id)))).toEqual(["2", "1"]);
});
