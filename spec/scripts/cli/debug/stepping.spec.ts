import { expect, test } from "vitest";
import { debug, debugScript, type Editor, lines } from "./editor.js";

async function walk(editor: Editor, ...commands: Parameters<Editor["go"]>[0][]) {
  const places = [];
  for (const command of commands) places.push((await editor.go(command)).replace("step main.lua:", ""));
  return places.join(" ");
}

test("stopOnEntry, next, stepIn and stepOut, through waits, pcall, recursion and tail calls", async () => {
  const source = lines(
    "local function count(n)",
    "  ngx.sleep(0.001)",
    "  if n > 0 then count(n - 1) end",
    "  return n",
    "end",
    "local function relay(n)",
    "  return count(n)",
    "end",
    "local a = count(2)",
    "local ok = pcall(count, 2)",
    "local b = relay(0)",
    "print(a, ok, b)",
  );
  const editor = await debug({ "main.lua": source }, { program: "main.lua", stopOnEntry: true });
  expect(await editor.stopped()).toBe("entry main.lua:9");
  expect(await walk(editor, "next", "stepIn", "next", "stepIn", "next", "next")).toBe("10 2 3 2 3 4");
  expect(await editor.value("n")).toBe("1");
  expect(await editor.stackOf()).toEqual([
    "count main.lua:4",
    "function <main.lua:1> main.lua:3",
    "main chunk main.lua:10",
  ]);
  expect(await walk(editor, "stepOut", "stepOut", "stepIn", "next")).toBe("4 11 7 12");
  await editor.nextRequest({ threadId: editor.threadId });
  expect(await editor.exited()).toBe(0);
  expect(editor.output.stdout).toBe("2\ttrue\t0\n");
});

test("a step goes into a coroutine and back, and out of a call that fails", async () => {
  const editor = await debugScript(
    lines(
      "local take = coroutine.wrap(function()",
      "  coroutine.yield(1)",
      "  error('no more')",
      "end)",
      "take()",
      "pcall(take)",
      "return",
    ),
    [5],
  );
  await editor.stopped();
  expect(await walk(editor, "stepIn")).toBe("2");
  expect(await editor.stackOf()).toEqual(["function <main.lua:1> main.lua:2", "main chunk main.lua:5"]);
  expect(await walk(editor, "next", "stepIn", "next")).toBe("6 3 7");
});

const THREADS = lines(
  "local function work(name, seconds)",
  "  ngx.sleep(seconds)",
  "  return name",
  "end",
  "local slow = ngx.thread.spawn(work, 'slow', 1000)",
  "local quick = ngx.thread.spawn(work, 'quick', 0.001)",
  "ngx.thread.wait(quick)",
  "ngx.thread.kill(slow)",
  "return",
);

test("each light thread is a thread, with its own stack and locals", async () => {
  const editor = await debugScript(THREADS, [3, 9]);
  await editor.stopped();
  const [main, slow, quick] = await editor.threads();
  expect([main.name, slow.name, quick.id]).toEqual(["main", "spawned", editor.threadId]);
  expect(await editor.stackOf(main.id)).toEqual(["main chunk main.lua:7"]);
  const [frame] = (await editor.stackTraceRequest({ threadId: slow.id })).body.stackFrames;
  expect([frame.line, await editor.variables(["Locals"], frame.id)]).toEqual([2, { name: '"slow"', seconds: "1000" }]);
  // From a thread's last line, a step goes on in its request.
  expect([await editor.go("next"), editor.threadId]).toEqual(["step main.lua:8", main.id]);
  await editor.go("continue");
  expect(await editor.threads()).toEqual([main]);
});

test("a step stays with its thread, and outlasts a breakpoint in another", async () => {
  const editor = await debugScript(THREADS, [6]);
  await editor.stopped();
  const main = editor.threadId;
  expect(await walk(editor, "stepIn")).toBe("7");
  await editor.breakAt("main.lua", 3);
  expect(await editor.go("next")).toBe("breakpoint main.lua:3");
  expect([await editor.go("continue"), editor.threadId]).toEqual(["step main.lua:8", main]);
  expect(await editor.finish()).toBe(0);
});

test("a pause while every thread waits shows where, and what it wakes runs only afterwards", async () => {
  const editor = await debugScript(
    lines("local gate = require('ngx.semaphore').new()", "print('waiting')", "local ok = gate:wait(1000)", "print(ok)"),
  );
  await editor.printed(/waiting/);
  expect(await editor.go("pause")).toBe("pause main.lua:3");
  await editor.value("gate:post()");
  expect(await editor.stackOf()).toEqual(["main chunk main.lua:3"]);
  expect(await editor.go("next")).toBe("step main.lua:4");
  expect(await editor.value("ok")).toBe("true");
});

test("a step enters a string of code, whose text the editor can ask for", async () => {
  const editor = await debugScript(lines("local f = loadstring('local a = 1\\nreturn a')", "f()"), [2]);
  await editor.stopped();
  expect(await walk(editor, "stepIn", "next")).toContain('[string "local a = 1..."]:2');
  const { sourceReference = 0 } = editor.frames[0].source!;
  expect((await editor.sourceRequest({ sourceReference })).body.content).toBe("local a = 1\nreturn a");
});
