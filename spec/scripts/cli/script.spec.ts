import { describe, expect, it } from "vitest";
import manifest from "../../../package.json";
import { RUN_LUA, runCommand, startCommand, startProgram } from "../../support/command.js";
import { folderWith } from "../../support/folder.js";

const success = (stdout: string) => ({ status: 0, stdout, stderr: "" });

describe("what is run", () => {
  it("adds directives to the main level", async () => {
    const cwd = folderWith({ "main.conf": "env TWO=2;" });
    const args = ["--main-conf", "env ONE=1;", "--main-include", "main.conf"];
    const script = 'print(os.getenv "ONE", os.getenv "TWO")';
    expect(await runCommand([...args, "-e", script], { cwd })).toEqual(success("1\t2\n"));
  });

  it("gives a script its arguments, options among them", async () => {
    const cwd = folderWith({ "a.lua": "print(arg[-2], arg[0], #arg, ...)" });
    expect(await runCommand(["-I", "lib", "a.lua", "--help", "-e", "é"], { cwd })).toEqual(
      success("-I\ta.lua\t3\t--help\t-e\t\xc3\xa9\n"),
    );
  });

  it.runIf(process.platform === "linux")("keeps arguments that are not UTF-8", async () => {
    const line = `"$0" "$1" -e "io.write('$(printf '\\351')')"`;
    expect(await startProgram("sh", ["-c", line, process.execPath, RUN_LUA]).ended).toEqual(success("\xe9"));
  });

  it("takes resty's -j off, --no-stream and -V, and refuses its trace options by name", async () => {
    expect(await runCommand(["-joff", "--no-stream", "-e", "print((jit.status()))"])).toEqual(success("false\n"));
    expect(await runCommand(["-V"])).toEqual(success(`${manifest.name} ${manifest.version}\n`));
    expect((await runCommand(["-j", "dump", "-e", ""])).stderr).toContain("-j dump is not supported");
  });

  it("reads standard input, when asked to and by default", async () => {
    expect(await runCommand(["-", "x"], { input: "print(...)" })).toEqual(success("x\n"));
    expect(await runCommand([], { input: "print(1)" })).toEqual(success("1\n"));
  });

  it("runs -l and -e in order, then the script, all in one request", async () => {
    const cwd = folderWith({
      "lib/m.lua": "print('m')",
      "lib/p/init.lua": "print('p')",
      "a.lua": "print(ngx.thread.wait(ngx.ctx.thread))",
    });
    const spawn = "-- starts with a dash\nngx.ctx.thread = ngx.thread.spawn(function() ngx.sleep(0.01) return 7 end)";
    const args = ["-Ilib", "-l", "m", "-e", "ngx.sleep(0.001) print('e')", "-lp", "-e", spawn, "a.lua"];
    expect(await runCommand(args, { cwd })).toEqual(success("m\ne\np\ntrue\t7\n"));
  });

  it("takes a shebang, a BOM and CRLF, and still counts lines", async () => {
    const cwd = folderWith({ "a.lua": "\ufeff#!/usr/bin/env run-lua\r\nprint(debug.getinfo(1).currentline)\r\n" });
    expect(await runCommand(["a.lua"], { cwd })).toEqual(success("2\n"));
  });
});

describe("output", () => {
  it("keeps print, io.write, ngx.say and commands in order, as bytes", async () => {
    const code = "print(1) ngx.say(2) io.write(3) ngx.print('\\255') os.execute('echo 4') print(5) os.exit(3)";
    expect(await runCommand(["-e", code])).toEqual({ status: 3, stdout: "1\n2\n3\xff4\n5\n", stderr: "" });
  });

  it("comes out before the script waits", async () => {
    const { printed, output } = startCommand(["-e", "print('early') ngx.sleep(1000)"]);
    await printed(/early\n/);
    expect(output.stdout).toBe("early\n");
  });

  it("is complete when it is larger than a pipe", async () => {
    const { stdout } = await runCommand(["-e", "for i = 1, 1e4 do print(('x'):rep(99)) end"]);
    expect(stdout.length).toBe(1_000_000);
  });

  it("ends the script silently when the reader leaves", async () => {
    const { child, printed, ended } = startCommand(["-e", "for i = 1, 1e9 do print(i) end"]);
    await printed(/1/);
    child.stdout.destroy();
    expect(await ended).toMatchObject({ status: 141, stderr: "" });
  });

  it("reaches a file that the script never closed", async () => {
    const cwd = folderWith();
    await runCommand(["-e", "io.open('f', 'w'):write('print(42)')"], { cwd });
    expect(await runCommand(["f"], { cwd })).toEqual(success("42\n"));
  });

  it("logs from the level of --errlog-level", async () => {
    const code = ["-e", "ngx.log(ngx.INFO, 'mild') ngx.log(ngx.WARN, 'grave')"];
    expect((await runCommand(code)).stderr).toMatch(/^\[warn\] .*grave\n$/);
    expect((await runCommand(["--errlog-level", "info", ...code])).stderr).toMatch(/mild\n.*grave\n$/);
  });
});

describe("the end", () => {
  it("waits for threads, but not for timers", async () => {
    const code = "ngx.timer.every(1000, function() end) ngx.thread.spawn(function() ngx.sleep(0.01) print('late') end)";
    expect(await runCommand(["-e", code])).toEqual(success("late\n"));
  });

  it.each([
    ["ngx.OK", 0],
    ["200", 0],
    ["3", 3],
    ["ngx.ERROR", 1],
    ["512", 1],
  ])("turns ngx.exit(%s) into the status %i", async (code, status) => {
    const script = `ngx.thread.spawn(function() ngx.sleep(1000) end) ngx.exit(${code})`;
    expect(await runCommand(["-e", script])).toEqual({ status, stdout: "", stderr: "" });
  });

  it("shows an error with its line and a traceback", async () => {
    const cwd = folderWith({ "a.lua": "local function f()\n  error('boom')\nend\nprint('before')\nf()" });
    const { status, stdout, stderr } = await runCommand(["a.lua"], { cwd });
    expect({ status, stdout }).toEqual({ status: 1, stdout: "before\n" });
    expect(stderr).toMatch(/^run-lua: a.lua:2: boom\nstack traceback:\n[^]*a.lua:5: in main chunk\n/);
  });

  it.each([
    [["missing.lua"], 1, /^run-lua: cannot open missing.lua: No such file or directory\n$/],
    [["-e", "x ="], 1, /^run-lua: \(command line\):1: unexpected symbol near '<eof>'\n$/],
    [["-e", "error(setmetatable({}, { __tostring = function() return 'mine' end }))"], 1, /^run-lua: mine\n/],
    [["-e", "error({})"], 1, /^run-lua: \(error object is a table value\)\n[^]*\(command line\):1:/],
    [["-l", "missing", "-e", ""], 1, /^run-lua: module 'missing' not found/],
    [["--max-cpu", "20", "-e", "for i = 1, 1e11 do end"], 1, /^run-lua: \(command line\):1: .*20 ms/],
    [["--nope"], 2, /^run-lua: unknown option --nope \(see run-lua --help\)\n$/],
  ])("fails clearly on %j", async (args, status, message) => {
    expect(await runCommand(args)).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  });
});

describe("the prompt", () => {
  it("shows values, continues lines, survives errors and keeps its threads", async () => {
    const input = [
      "1 + 1, nil",
      "function f()",
      "  ngx.sleep(0.01) return 'woke'",
      "end",
      "t = ngx.thread.spawn(f)",
      "error('boom')",
      "x = = 1",
      "=ngx.thread.wait(t)",
    ].join("\n");
    const { status, stdout, stderr } = await runCommand(["-i"], { input });
    expect(status).toBe(0);
    expect(stdout.replaceAll(/>>? /g, "")).toBe("2\tnil\ntrue\twoke\n\n");
    expect(stderr).toMatch(/^stdin:1: boom\nstack traceback:\n[^]*main chunk\nstdin:1: unexpected symbol near '='\n$/);
  });
});

it("prints its version and its help", async () => {
  expect(await runCommand(["--version"])).toEqual(success(`fengari-resty ${manifest.version}\n`));
  expect((await runCommand(["--help"])).stdout).toMatch(/^Usage: run-lua[^]*--http-include FILE/);
});
