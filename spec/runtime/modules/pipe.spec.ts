import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { runCommand } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";
import { luaRuntime } from "../../support/lua.js";

const PRELUDE = `
  local spawn, shell, signal = require("ngx.pipe").spawn, require "resty.shell", require "resty.signal"
  local function show(...)
    local texts = { ... }
    for i = 1, select("#", ...) do texts[i] = tostring(texts[i]) end
    ngx.say(table.concat(texts, "|"))
  end `;

const linesOf = async (source: string, options?) =>
  (await luaRuntime(options).run(PRELUDE + source)).split("\n").slice(0, -1);

function isRunning(pid: number): boolean {
  const state = spawnSync("ps", ["-o", "stat=", "-p", `${pid}`], { encoding: "utf8" }).stdout.trim();
  return state !== "" && state[0] !== "Z";
}

test("a child is written to, read in each way, and waited for", async () => {
  const source = `
    local proc = spawn { "cat" }
    show(proc:write { "one\\r\\n", "two", 3, "four" })
    show(proc:stdout_read_line())
    show(proc:stdout_read_bytes(3))
    show(proc:stdout_read_any(1))
    show(proc:shutdown("stdin"))
    show(proc:stdout_read_line())
    show(proc:stderr_read_all())
    show(proc:wait())
    show(proc:wait())
    show(proc:write("late"))
    show(proc:stdout_read_all())`;
  expect(await linesOf(source)).toEqual([
    ...["13", "one", "two", "3", "true", "nil|closed|four", ""],
    ...["true|exit|0", "nil|exited", "nil|closed", "nil|closed"],
  ]);
});

test("the status tells an exit from a signal", async () => {
  const source = `
    show(spawn("exit 3"):wait())
    local proc = spawn { "sleep", 100 }
    show(proc:kill(10000))
    show(proc:kill(signal.signum("TERM")))
    show(proc:wait())
    show(proc:kill(9))`;
  expect(await linesOf(source)).toEqual([
    "false|exit|3",
    "nil|invalid signal",
    "true",
    "false|signal|15",
    "nil|exited",
  ]);
});

test("output waits for a reader, however late that comes", async () => {
  const source = `
    local proc = spawn { "head", "-c", 100000, "/dev/zero" }
    ngx.sleep(0.05)
    show(#proc:stdout_read_all())`;
  expect(await linesOf(source)).toEqual(["100000"]);
});

test("each stream has one waiter, which a timeout or a shutdown releases", async () => {
  const source = `
    local proc = spawn("printf part; exec sleep 100", { wait_timeout = 5 })
    show(proc:stdout_read_bytes(1))
    proc:set_timeouts(5, 5)
    show(proc:stdout_read_line())
    show(proc:write(("x"):rep(2 ^ 23)))
    local waiter = ngx.thread.spawn(function() show(proc:wait()) end)
    show(proc:wait())
    ngx.thread.wait(waiter)
    local reader = ngx.thread.spawn(function() show(proc:stderr_read_all()) end)
    show(proc:stderr_read_all())
    proc:shutdown("stderr")
    ngx.thread.wait(reader)`;
  expect(await linesOf(source)).toEqual([
    ...["p", "nil|timeout|art", "nil|timeout"],
    ...["nil|pipe busy waiting", "nil|timeout", "nil|pipe busy reading", "nil|aborted|"],
  ]);
});

test.each([false, true])("arguments and the environment arrive as they are, with merge_stderr %s", async (merges) => {
  const source = `
    local function output(args, environ)
      return spawn(args, { merge_stderr = ${merges}, environ = environ }):stdout_read_all()
    end
    for _, text in ipairs { "a b; $(exit) 'q' \\\\ %s é", "\\255\\n'" } do
      show(output { "printf", "%s", text } == text, output({ "env" }, { "A=" .. text }) == "A=" .. text .. "\\n")
    end`;
  expect(await linesOf(source)).toEqual(["true|true", "true|true"]);
});

test("merged streams keep their order", async () => {
  const source = `
    local proc = spawn("printf a; printf b >&2; printf c", { merge_stderr = true })
    show(proc:stdout_read_all())
    show(proc:stderr_read_all())`;
  expect(await linesOf(source)).toEqual(["abc", "nil|merged to stdout"]);
});

test("a program that cannot be run is logged, and exits with 1", async () => {
  const { run, log } = luaRuntime({ environment: { PATH: folderWith({ plain: "" }) } });
  expect(await run(`${PRELUDE} show(spawn { "none" }:wait()) show(spawn { "plain" }:wait())`)).toBe(
    "false|exit|1\nfalse|exit|1\n",
  );
  expect(log).toEqual([
    "[error] lua pipe child execvp() failed while executing none (2: No such file or directory)",
    "[error] lua pipe child execvp() failed while executing plain (13: Permission denied)",
  ]);
});

test.each([
  ["spawn {}", "bad args arg: non-empty table expected"],
  ["spawn(1)", "bad args arg: table expected, got number"],
  [`spawn("true", { buffer_size = 0 })`, "bad buffer_size option"],
  [`spawn("true", { environ = { "=a" } })`, "'name=[value]' format expected, got '=a'"],
  [`spawn("true", { wait_timeout = -1 })`, "bad wait_timeout option"],
  [`spawn("true"):shutdown("all")`, "bad shutdown arg: all"],
  [`spawn("true"):stdout_read_any(0)`, "bad max argument"],
  [`spawn("true").wait({})`, "not a process instance"],
])("%s is refused", async (call, message) => {
  await expect(linesOf(call)).rejects.toThrow(message);
});

test("the number of running children is limited", async () => {
  const source = `
    local first, second = spawn { "cat" }, spawn { "cat" }
    show(spawn { "cat" })
    first:shutdown("stdin")
    first:wait()
    show(spawn { "true" }:wait())
    second:kill(9)`;
  expect(await linesOf(source, { limits: { maxChildProcesses: 2 } })).toEqual([
    "nil|too many child processes: the limit is 2",
    "true|exit|0",
  ]);
});

test("no child outlives its request, its world, or the last reference to it", async () => {
  const { runtime, run, start } = luaRuntime();
  const ended = Number(await run(`${PRELUDE} kept = spawn { "sleep", 100 } show(kept:pid())`));
  await expect.poll(() => isRunning(ended)).toBe(false);

  let request;
  void start(
    `${PRELUDE} local function drop() dropped = spawn { "sleep", 100 }:pid() end
    drop() kept = spawn { "sleep", 100 } held = kept:pid()
    while true do collectgarbage() collectgarbage("count") ngx.sleep(0.05) end`,
    (started) => (request = started),
  );
  const [held, dropped] = ["held", "dropped"].map((name) => runtime.vm.globals.get(name) as number);
  await expect.poll(() => isRunning(dropped), { timeout: 10_000 }).toBe(false);
  expect(isRunning(held)).toBe(true);
  runtime.close();
  await expect.poll(() => isRunning(held)).toBe(false);
  request.close();
});

test("no child outlives os.exit", async () => {
  const { stdout } = await runCommand(["-e", `print(require("ngx.pipe").spawn { "sleep", 100 }:pid()) os.exit(0)`]);
  expect(stdout).toMatch(/^\d+\n$/);
  await expect.poll(() => isRunning(Number(stdout))).toBe(false);
});

test("resty.shell collects both streams, and says why it could not", async () => {
  const source = `
    show(shell.run("tr a-z A-Z; printf oops >&2; exit 2", "text"))
    local ok, out = shell.run({ "cat" }, ("x"):rep(2 ^ 21), nil, 2 ^ 21)
    show(ok, #out)
    local ok, out, _, reason = shell.run({ "cat", "/dev/zero" }, nil, nil, 10)
    show(ok, #out, reason)
    show(shell.run("exec sleep 100", nil, 20))`;
  expect(await linesOf(source)).toEqual([
    "false|TEXT|oops|exit|2",
    "true|2097152",
    "nil|11|failed to read stdout: too much data",
    "nil|||failed to wait for process: timeout",
  ]);
});

test("resty.signal sends by name or by number", async () => {
  const source = `
    local proc = spawn { "sleep", 100 }
    show(signal.kill(proc:pid(), "NONE"))
    show(signal.kill(proc:pid(), "SIGKILL"))
    show(signal.kill(proc:pid(), 10000))
    show(signal.kill(proc:pid(), "KILL"))
    show(proc:wait())
    show(signal.kill(proc:pid(), 0))`;
  expect(await linesOf(source)).toEqual([
    ...["true", "nil|unknown signal name", "nil|Invalid argument"],
    ...["true", "false|signal|9", "nil|No such process"],
  ]);
});
